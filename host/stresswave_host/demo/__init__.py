"""The whole chain on one computer: a simulated amplifier, the real edge process, a broker and a subscriber."""
