"""Closed-form and tabulated solutions, as models that are interchangeable with finite-element ones."""
