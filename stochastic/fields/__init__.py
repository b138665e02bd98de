"""Random fields: a few standard normal variables, and a formula of those and of position."""
