"""From users' tables to a graph: the choice of columns, ids, labels and notices."""
