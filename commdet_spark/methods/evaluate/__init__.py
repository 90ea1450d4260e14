"""Scores of given communities, alone and against the truth."""
