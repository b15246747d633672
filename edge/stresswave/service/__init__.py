"""Running under systemd: the unit and its installation."""
