"""The third step: the strengths F, by gradient ascent on the likelihood."""
