"""Running under systemd: the unit, its installation and the watchdog."""
