"""Finding design points, and the probabilities of the half-spaces that they bound."""
