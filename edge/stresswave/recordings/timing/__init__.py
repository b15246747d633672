"""The rate and the gaps of a stream, from its time stamps and its packet counter."""
