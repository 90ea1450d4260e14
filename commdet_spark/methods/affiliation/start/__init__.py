"""The first step: communities to start from."""
