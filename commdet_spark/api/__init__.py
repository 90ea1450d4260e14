"""The jobs, the functions that run them, and the one pipeline that they all go through."""
