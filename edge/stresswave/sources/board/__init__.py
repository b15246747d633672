"""Our own ADS1299 board."""
