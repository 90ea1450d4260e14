"""Local clusters by personalised PageRank."""
