"""Seeded random graphs for tests and benchmarks, most of them with planted communities."""
