"""Formats with a record on each line, which tasks parse in parallel.

The driver reads the top of each file and makes a plan, whose grammar says what a line means. Tasks
apply it to pieces of the file, and note what they see besides the edges. If that contradicts the
plan, as a decimal comma far down does, `reader` revises the plan and parses again.
"""
