"""The affiliation model that BigCLAM, CoDA and CESNA share. model.py runs its steps in order."""
