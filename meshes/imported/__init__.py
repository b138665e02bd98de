"""Meshes that somebody else made."""
