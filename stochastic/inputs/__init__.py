"""Random inputs: distributions, correlation, and the map from standard normal space."""
