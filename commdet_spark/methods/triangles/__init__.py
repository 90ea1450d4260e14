"""Triangle counts, clustering coefficients and edge overlap."""
