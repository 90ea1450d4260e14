"""The nodes in the order of their degrees, in which triangle counting orients the edges."""
