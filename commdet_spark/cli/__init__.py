"""The command line: flags in, one call of the pipeline, a line out."""
