"""Fatigue: how K changes as a crack grows, the life that follows, and what inspection does for it."""
