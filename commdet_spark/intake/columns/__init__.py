"""Which columns of a user's table hold the edges, nodes, communities or attributes.

For edges, `choice` starts from the `names`. Where those leave doubt, the values are summed up in a
`profile`, `evidence` grades each pair of columns, and `verdict` picks one or asks the user.
"""
