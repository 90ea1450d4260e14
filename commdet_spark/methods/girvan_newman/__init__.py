"""Girvan and Newman's method: edge betweenness, and the dendrogram that removing edges gives."""
