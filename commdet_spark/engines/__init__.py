"""What runs a method's tasks: the `Shards` contract, its three engines, and the round loop."""
