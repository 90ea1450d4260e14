"""CoDA: communities of senders and receivers in a directed graph."""
