import re
import runpy
from xml.etree import ElementTree

import pytest

from rigs import needs
from rigs.firmware import documented_pins
from stresswave.model.shipped import MONTAGES
from stresswave_host.firmware.source import boards

HARDWARE = needs.ROOT / "hardware"
DRAW = runpy.run_path(str(HARDWARE / "draw.py"))


@pytest.mark.parametrize("name", boards())
def test_the_pin_tables_are_the_firmwares(name):
    pins = boards()[name].pins
    assert documented_pins(name) == pins
    assert len(set(pins.values())) == len(pins)


def test_the_pins_can_do_their_jobs():
    pico, esp32 = boards()["pico-w"].pins, boards()["esp32-s3"].pins
    # On an RP2040, SPI0 is on GP0-7 and GP16-23, each pin with one role, and only GP26-28 are analogue.
    assert [(pico[name] & 8, pico[name] % 4) for name in ("DOUT", "SCLK", "DIN")] == [(0, 0), (0, 2), (0, 3)]
    assert 26 <= pico["BATTERY"] <= 28
    assert not set(pico.values()) & {23, 24, 25, 29}  # The radio's.
    assert 1 <= esp32["BATTERY"] <= 10  # ADC1; Wi-Fi takes ADC2.
    assert not set(esp32.values()) & {0, 3, 19, 20, *range(26, 38), 45, 46}  # Strapping, USB and memory.


def test_no_page_puts_a_supply_on_an_input():
    """In srb2 mode the chip joins the P pins, which look unused, to the reference electrode."""
    pages = {path.name: path.read_text(encoding="utf-8") for path in HARDWARE.glob("*.md")}
    assert "Leave every unused input pin open" in pages["wiring.md"]
    assert not [name for name, text in pages.items() if re.search(r"\b[Tt]ie [^.]*inputs? [^.]*supply", text)]


def test_the_diagrams_are_up_to_date():
    drawn = DRAW["diagrams"]()
    assert {path.name: path.read_text(encoding="utf-8") for path in HARDWARE.glob("*.svg")} == drawn, (
        "make diagrams"
    )
    labels = {label.text for label in ElementTree.fromstring(drawn["wiring-pico.svg"])}
    assert labels >= {f"GP{pin}" for pin in boards()["pico-w"].pins.values()}


def test_every_shipped_montage_has_a_placement():
    table = DRAW["rows"]((HARDWARE / "electrodes.md").read_text(encoding="utf-8"))
    assert {name: tuple(channels.split(", ")) for name, channels, *_ in table} == MONTAGES
    assert {site for channels in MONTAGES.values() for site in channels} <= set(DRAW["SITES"])


def test_the_power_budget_adds_up():
    table = (HARDWARE / "parts.md").read_text(encoding="utf-8").partition("| At 5 V")[2]
    cells = [line.split("|")[2:5] for line in table.splitlines()[2:8]]
    for *loads, total, from_cell, hours in zip(*cells, strict=True):
        sum_ma = sum(int(re.search(r"\d+", load)[0]) for load in loads)
        cell_ma = sum_ma * 5 / 3.7 / 0.85
        assert (total, from_cell, hours) == (
            f" {sum_ma} mA ",
            f" {cell_ma:.0f} mA ",
            f" {800 / cell_ma:.1f} ",
        )
