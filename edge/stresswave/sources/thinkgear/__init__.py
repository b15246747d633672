"""NeuroSky's ThinkGear chips."""
