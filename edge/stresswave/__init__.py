"""Stresswave: everything that runs on the wearable."""
