"""BigCLAM: overlapping communities from a non-negative factorisation of the adjacency."""
