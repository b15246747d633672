"""Amplifier mode: raw samples out over Bluetooth LE or USB."""
