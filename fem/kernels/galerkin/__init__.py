"""Two more Galerkin kernels for a uniform elastic plane part: enriched tip elements, and the element-free method.

Each assembles a linear system in arithmetic that lets a complex step through. Stresses are for a shear modulus of one.
"""
