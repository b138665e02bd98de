"""Solid parts drawn in gmsh: a structured tube round each crack front, and tetrahedra beyond it."""
