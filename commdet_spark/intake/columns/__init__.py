"""Which columns of a table hold the graph, judged by their names and their values."""
