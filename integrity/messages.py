"""Warnings and explanations that more than one kind of model gives."""

OVERLAP = "K_I is negative: the crack faces overlap, so set `contact` in a finite-element model"
