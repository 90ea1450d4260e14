"""Rounds in which all blocks move their nodes between communities at the same time."""
