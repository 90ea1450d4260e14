"""CESNA: communities from the edges and the nodes' attributes together."""
