"""The board around the ADS1299: pins, settings, battery, LED and watchdog."""
