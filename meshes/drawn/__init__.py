"""Parts drawn in gmsh. Only the drawing is taken from it; the crack, its rosettes and the grading are ours."""
