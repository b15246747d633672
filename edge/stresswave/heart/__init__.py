"""Heartbeats from an ECG or a pulse wave."""
