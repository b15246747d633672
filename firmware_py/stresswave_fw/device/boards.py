"""Which pin does what on each board. hardware/wiring.md shows the same."""

_PICO = {
    "SCLK": 18,
    "DIN": 19,
    "DOUT": 16,
    "CS": 17,
    "DRDY": 20,
    "RESET": 21,
    "PWDN": 22,
    "START": 15,
    # Not the built-in VSYS divider, which shares its pin with the radio's clock.
    "BATTERY": 26,
    "LED": 14,
}
_ESP32_S3 = {
    "SCLK": 12,
    "DIN": 11,
    "DOUT": 13,
    "CS": 10,
    "DRDY": 9,
    "RESET": 8,
    "PWDN": 7,
    "START": 6,
    "BATTERY": 4,
    "LED": 5,
}


class Board:
    """`port` is MicroPython's name for the family of chips, and `arch` is mpy-cross's for the core."""

    def __init__(self, title: str, port: str, arch: str, spi: int, pins: dict[str, int]) -> None:
        self.title = title
        self.port = port
        self.arch = arch
        self.spi = spi
        self.pins = pins


BOARDS = {
    "pico-w": Board("Pico W", "rp2", "armv6m", 0, _PICO),
    "pico-2-w": Board("Pico 2 W", "rp2", "armv7emsp", 0, _PICO),
    "esp32-s3": Board("ESP32-S3", "esp32", "xtensawin", 1, _ESP32_S3),
}
