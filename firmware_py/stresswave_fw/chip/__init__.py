"""The ADS1299: its registers, and its samples on their way into a ring."""
