"""How bytes and samples arrive: serial ports, Bluetooth LE, LSL and timed playback."""
