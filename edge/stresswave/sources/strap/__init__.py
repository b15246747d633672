"""Bluetooth heart-rate straps and watches, which are worn beside an amplifier."""
