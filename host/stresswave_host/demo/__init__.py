"""The whole chain on one computer, from a simulated amplifier to a subscriber."""
