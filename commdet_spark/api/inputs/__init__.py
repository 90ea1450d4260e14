"""Reading a job's arguments, be they paths or Python objects."""
