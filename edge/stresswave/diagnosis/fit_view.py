"""The table that `check` shows."""

import math

from rich.console import Group, RenderableType
from rich.table import Table
from rich.text import Text

from stresswave.diagnosis.fit import N_REMEMBERED, Electrode
from stresswave.diagnosis.fit_heart import HeartFit
from stresswave.mqtt.payloads import printable
from stresswave.signal import quality
from stresswave.sources import SourceStatus

_STYLES = {quality.GOOD: "green", quality.BLINK: "cyan", quality.MUSCLE: "yellow", quality.MOVEMENT: "yellow"}


def view(
    electrodes: list[Electrode], status: SourceStatus, heart: HeartFit | None = None, *, unicode: bool
) -> RenderableType:
    heading = Text(printable(_heading(status)), "bold")
    if not electrodes:
        measured = ", ".join(f"{name} {_kilohms(ohms)} kohm" for name, ohms in status.impedance_ohms.items())
        return Group(heading, Text(printable(measured or "Waiting for two seconds of signal.")))
    micro, ohm = ("µV", "kΩ") if unicode else ("uV", "kohm")
    table = Table(box=None, pad_edge=False, header_style="dim")
    for title in ("Electrode", "Quality", "Last 10 s"):
        table.add_column(title, no_wrap=True)
    for title in (f"EEG {micro}", f"Mains {micro}", *[ohm] * bool(status.impedance_ohms)):
        table.add_column(title, justify="right", no_wrap=True)
    for each in electrodes:
        numbers = ["-" if value is None else f"{value:.0f}" for value in (each.rms_uv, each.mains_uv)]
        numbers += [_kilohms(each.impedance_ohms)] * bool(status.impedance_ohms)
        word = Text(each.quality.replace("_", " "), f"bold {_STYLES.get(each.quality, 'red')}")
        table.add_row(Text(printable(each.name)), word, _marks(each.history, unicode), *numbers)
    # While the stream itself is at fault, advice about the electrodes would mislead.
    advice = [Text(printable(status.notice))] if status.notice else _advice(electrodes)
    if heart is not None:
        word = Text(heart.quality.replace("_", " "), f"bold {_STYLES.get(heart.quality, 'red')}")
        table.add_row(f"Heart ({heart.sensor})", word, _marks(heart.history, unicode))
        advice += [Text(printable(f"Heart: {heart.advice}"))] if heart.advice else []
    return Group(heading, table, *advice)


def _heading(status: SourceStatus) -> str:
    if status.link == "down":
        return status.link_detail or "The link is down."
    if status.info is None:
        return "Measuring impedance." if status.impedance_ohms else "Connecting."
    facts = [status.info.device + " (simulated)" * status.info.simulated, f"{status.info.sfreq:g} Hz"]
    facts.append(f"{status.samples_lost} samples lost")
    if status.battery_percent is not None:
        facts.append(f"battery {status.battery_percent:.0f} %")
    if status.pulse_bpm is not None:
        facts.append(f"pulse {status.pulse_bpm:.0f} bpm")
    return ", ".join(facts)


def _marks(history: tuple[str, ...], unicode: bool) -> Text:
    marks = Text(" " * (N_REMEMBERED - len(history)))
    for word in history:
        mark = {quality.GOOD: "█" if unicode else "#", quality.BLINK: "b"}.get(word, "x")
        marks.append(mark, _STYLES.get(word, "red"))
    return marks


def _advice(electrodes: list[Electrode]) -> list[Text]:
    names: dict[str, list[str]] = {}
    for each in electrodes:
        if each.advice:
            names.setdefault(each.advice, []).append(each.name)
    return [Text(printable(f"{', '.join(group)}: {advice}")) for advice, group in names.items()]


def _kilohms(ohms: float | None) -> str:
    return "-" if ohms is None else "open" if ohms == math.inf else f"{ohms / 1000:.0f}"
