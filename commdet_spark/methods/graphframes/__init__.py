"""GraphFrames: its algorithms as baselines, and results as GraphFrames."""
