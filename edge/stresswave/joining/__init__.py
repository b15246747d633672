"""Several computers: a secure Mosquitto, and the files with which others join it."""
