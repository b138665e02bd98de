"""Warnings and explanations that more than one kind of model gives."""

OVERLAP = "K_I is negative: the crack faces overlap, and contact between them is not modelled"
