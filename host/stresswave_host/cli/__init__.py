"""The commands that need the host extra."""
