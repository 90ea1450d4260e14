"""A module for each job or family of jobs: its result's class, its function and its `Job`."""
