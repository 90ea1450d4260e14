"""Graphs, nodes and communities from files and tables.

`edges.read_graph` finds the `files`, `detect`s their format, and calls one of the readers: `lines`
for text that tasks parse in parallel, `columnar` and `delta` for tables with types, `documents` for
files that must be parsed whole, and `matrices`. `objects` reads what is in memory already.
"""
