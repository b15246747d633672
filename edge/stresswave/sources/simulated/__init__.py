"""Synthetic EEG as a source."""
