"""The Python API: thin wrappers, in microvolts and seconds, around the code that `run` uses."""
