"""Paths on local disks, on Hadoop's file systems and on a Connect server; and checkpoints."""
