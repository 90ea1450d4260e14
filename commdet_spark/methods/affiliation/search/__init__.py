"""The second step: which communities each node is in, by Gibbs sampling."""
