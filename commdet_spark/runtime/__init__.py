"""Sessions, partitioned data, the round loop, checkpoints and progress."""
