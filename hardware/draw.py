"""Draws the diagrams from the tables in wiring.md and electrodes.md: python hardware/draw.py."""

import math
import re
from html import escape
from pathlib import Path

FOLDER = Path(__file__).parent
INK, SIGNAL, POWER, BODY = "#222222", "#1f5fa8", "#c0392b", "#1e7d4f"
PITCH = 28
BOARDS = {"pico": "Pico W and Pico 2 W", "esp32-s3": "ESP32-S3"}  # In the order of the pin table's columns.

# The distance from Cz, as a share of that to the ear, and the angle from the nose in degrees.
SITES = {
    "Fp1": (0.8, -18),
    "Fp2": (0.8, 18),
    "T3": (0.8, -90),
    "T4": (0.8, 90),
    "C3": (0.4, -90),
    "C4": (0.4, 90),
    "Fz": (0.4, 0),
    "Cz": (0.0, 0),
    "Pz": (0.4, 180),
    "P7": (0.8, -126),
    "P8": (0.8, 126),
    "O1": (0.8, -162),
    "O2": (0.8, 162),
    "AF7": (0.8, -36),
    "AF8": (0.8, 36),
    "TP9": (1.0, -116),
    "TP10": (1.0, 116),
    "Fpz": (0.8, 0),
    "A1": (1.16, -90),
    "A2": (1.16, 90),
}


class Drawing:
    def __init__(self, width: int, height: int) -> None:
        self._parts = [
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" '
            f'font-family="Helvetica, Arial, sans-serif" font-size="13" stroke-width="1.6" fill="none">',
            f'<rect width="{width}" height="{height}" fill="white"/>',
        ]

    def wire(self, colour: str, *points: tuple[float, float]) -> None:
        path = " ".join(f"{x:.0f},{y:.0f}" for x, y in points)
        self._parts.append(f'<polyline points="{path}" stroke="{colour}"/>')

    def text(
        self, x: float, y: float, words: str, anchor: str = "middle", colour: str = INK, size: int = 13
    ) -> None:
        place = f'x="{x:.0f}" y="{y + 0.35 * size:.0f}" text-anchor="{anchor}"'
        self._parts.append(f'<text {place} font-size="{size}" fill="{colour}">{escape(words)}</text>')

    def box(self, x: float, y: float, width: float, height: float, label: str = "") -> None:
        """Centred on (x, y), and drawn over any wire."""
        place = f'x="{x - width / 2:.0f}" y="{y - height / 2:.0f}" width="{width}" height="{height}"'
        self._parts.append(f'<rect {place} rx="4" stroke="{INK}" fill="#f6f6f2"/>')
        if label:
            self.text(x, y, label, size=12)

    def circle(self, x: float, y: float, radius: float, stroke: str, fill: str = "none") -> None:
        self._parts.append(
            f'<circle cx="{x:.0f}" cy="{y:.0f}" r="{radius}" stroke="{stroke}" fill="{fill}"/>'
        )

    def ground(self, x: float, y: float) -> None:
        for step in range(3):
            self.wire(INK, (x - 9 + 3 * step, y + 4 * step), (x + 9 - 3 * step, y + 4 * step))

    def diode(self, x: float, y: float, label: str) -> None:
        """Conducts downwards."""
        self.wire(INK, (x - 8, y - 7), (x + 8, y - 7), (x, y + 7), (x - 8, y - 7))
        self.wire(INK, (x - 8, y + 7), (x + 8, y + 7))
        self.text(x + 14, y, label, "start", size=12)

    def svg(self) -> str:
        return "\n".join([*self._parts, "</svg>", ""])


def rows(text: str) -> list[list[str]]:
    """The cells of each table row that starts with a name in backticks."""
    lines = re.findall(r"^\| `.*", text, re.MULTILINE)
    return [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in lines]


def wiring(title: str, table: list[list[str]]) -> str:
    d, pins = Drawing(1000, 560), {signal: pin for signal, pin, *_ in table}
    d.box(400, 320, 180, 340)
    d.text(400, 470, title, size=14)
    d.box(680, 320, 160, 340)
    d.text(680, 470, "ADS1299 board", size=14)
    to_chip = [
        (pin, target.split()[1].rstrip(",")) for _, pin, target in table if target.startswith("ADS1299")
    ]
    for number, (pin, target) in enumerate(to_chip):
        y = 186 + PITCH * number
        d.wire({"GND": INK, "CLKSEL": POWER}.get(target, SIGNAL), (490, y), (600, y))
        d.text(482, y, pin, "end")
        d.text(608, y, target, "start")
        if target == "GND":
            d.wire(INK, (545, y), (545, y + 24))
            d.circle(545, y, 2.5, INK, INK)
            d.ground(545, y + 24)
    _power(d, pins)
    for number, (pin, lead) in enumerate(
        [
            ("IN1P", "Electrode 1"),
            ("IN2P", "Electrode 2"),
            ("...", "up to 8"),
            ("SRB1", "Reference"),
            ("BIASOUT", "Bias"),
        ]
    ):
        y = 200 + 2 * PITCH * number
        d.text(752, y, pin, "end")
        d.wire(BODY, (760, y), (880, y))
        d.box(815, y, 60, 20, "100 kΩ")
        d.circle(886, y, 6, BODY, BODY)
        d.text(900, y, lead, "start")
    d.text(985, 478, "Leave unused inputs open.", "end", colour=POWER)
    warning = "Battery only while worn: no USB cable, charger or probe. Not a medical device."
    d.text(500, 535, warning, colour=POWER, size=15)
    return d.svg()


def _power(d: Drawing, pins: dict[str, str]) -> None:
    d.wire(POWER, (55, 110), (55, 50), (680, 50), (680, 150))
    d.wire(INK, (55, 130), (55, 170))
    d.ground(55, 170)
    d.box(55, 120, 90, 40, "1-cell LiPo")
    d.box(120, 50, 60, 24, "Switch")
    d.box(290, 50, 130, 36, "5 V converter")
    d.wire(INK, (290, 68), (290, 88))
    d.ground(290, 88)
    d.text(680, 164, "5 V in")
    d.wire(POWER, (400, 50), (400, 150))
    d.diode(400, 100, "Schottky")
    d.text(400, 164, pins["5V"])

    d.wire(POWER, (185, 50), (185, 214))
    d.wire(SIGNAL, (110, 250), (110, 214), (310, 214))
    d.wire(INK, (185, 214), (185, 310))
    d.wire(INK, (110, 250), (110, 310))
    for x, y, label in ((185, 150, "100 kΩ"), (185, 262, "100 kΩ"), (110, 262, "100 nF")):
        d.box(x, y, 60, 24, label)
    d.text(318, 214, pins["BATTERY"], "start")

    d.wire(SIGNAL, (310, 382), (185, 382), (185, 450))
    d.box(250, 382, 50, 20, "1 kΩ")
    d.diode(185, 416, "LED")
    d.text(318, 382, pins["LED"], "start")
    for x, y in ((110, 310), (185, 310), (185, 450)):
        d.ground(x, y)
    for x, y in ((185, 50), (400, 50), (185, 214)):
        d.circle(x, y, 2.5, INK, INK)


def heads(table: list[list[str]]) -> str:
    d, radius = Drawing(960, 310 * math.ceil(len(table) / 3)), 105
    for number, (name, channels, reference, bias, *_) in enumerate(table):
        x, y = 160 + 320 * (number % 3), 170 + 310 * (number // 3)
        d.text(x, y - 148, name, size=17)
        d.circle(x, y, radius, INK)
        d.wire(INK, (x - 12, y - radius + 1), (x, y - radius - 16), (x + 12, y - radius + 1))
        d.wire("#cccccc", (x - radius, y), (x + radius, y))
        d.wire("#cccccc", (x, y - radius), (x, y + radius))
        marks = [(site, SIGNAL, "") for site in channels.split(", ")]
        for site, colour, role in [*marks, (reference, BODY, "reference"), (bias, POWER, "bias")]:
            if site in SITES:
                distance, angle = SITES[site][0] * radius, math.radians(SITES[site][1])
                at = x + distance * math.sin(angle), y - distance * math.cos(angle)
                d.circle(*at, 15, colour, colour)
                d.text(*at, site, colour="white", size=11)
                if role:
                    d.text(at[0] + (-10 if site == "A1" else 0), at[1] + 27, role, colour=colour, size=11)
    return d.svg()


def diagrams() -> dict[str, str]:
    """File name -> SVG."""
    drawn = {"electrodes.svg": heads(rows((FOLDER / "electrodes.md").read_text(encoding="utf-8")))}
    table = rows((FOLDER / "wiring.md").read_text(encoding="utf-8").partition("\n## ")[0])
    for column, (name, title) in enumerate(BOARDS.items(), 1):
        drawn[f"wiring-{name}.svg"] = wiring(title, [[row[0], row[column], row[-1]] for row in table])
    return drawn


if __name__ == "__main__":
    for file_name, svg in diagrams().items():
        (FOLDER / file_name).write_text(svg, encoding="utf-8")
