"""Particles in a matrix, resolved round the crack and homogenised elsewhere (Rahman and Chakraborty 2011)."""
