"""The strength of ties: overlap, local bridges and removal curves."""
