"""The cleaned graph, with nodes numbered from 0: its blocks, their layout, vectors and covers."""
