"""The most probable missing links under a fitted BigCLAM model."""
