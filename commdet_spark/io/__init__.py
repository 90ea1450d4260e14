"""Formats in, tables out, and the output folder."""
