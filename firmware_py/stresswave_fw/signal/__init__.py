"""The edge's signal path at 250 Hz, bit for bit. The edge's modules of the same names explain it.

Viper loads from memory without sign extension, so buffers hold each value plus a bias that keeps it positive:
2**28 in 32-bit buffers and 2**15 in 16-bit ones. Each module repeats the two, since only a module's own
constants are compiled into its code. A single viper call stays under about 8,000 loop steps, because an ESP32
cannot serve the data-ready interrupt during one.
"""
