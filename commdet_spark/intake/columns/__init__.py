"""Which columns of a user's table hold the edges, nodes, communities or attributes.

For edges, `question` starts from the `names`. Where those leave doubt, the values are summed up in
a `profile`, `evidence` grades each pair of columns, `verdict` picks one, and `objections` checks
it. The end is a `choice`, or one of the `refusals`.
"""
