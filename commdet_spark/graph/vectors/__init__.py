"""Arrays with an entry for each node or community, on the driver or in the partitions."""
