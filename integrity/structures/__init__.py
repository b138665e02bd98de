"""Models whose outputs are displacements and stresses: at rest, or through time."""
