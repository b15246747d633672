"""The terminal view of `run`. It is redrawn when something changes, not on a timer."""

import logging
import os
import sys
import time
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any, TextIO, cast

from rich.console import Console
from rich.live import Live
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from stresswave.mqtt.payloads import printable
from stresswave.runtime.display import without_placeholders
from stresswave.runtime.stream_writer import StreamWriter

COLOURS = {
    "calm": "green",
    "stress": "red",
    "uncertain": "yellow",
    "calibrating": "cyan",
    "poor_signal": "magenta",
}
_BARS = "▁▂▃▄▅▆▇█"
_PLAIN_BARS = "_.-=+*#@"
_GAUGE = 30
_MARGIN = 17
_REDRAW_S = 0.1


class LiveView:
    def __init__(self, broker: str | None, out: StreamWriter) -> None:
        self._broker = broker
        self._console = Console(file=cast(TextIO, out))
        self._unicode = self._console.encoding.startswith("utf")
        self._recent: deque[Mapping[str, Any]] = deque(maxlen=200)
        self._health: Mapping[str, Any] = {}
        self._drawn_at = 0.0
        self._live = Live(console=self._console, auto_refresh=False, redirect_stderr=False)
        self._live.start()
        self._restore_echo = _silence_typing()
        root = logging.getLogger()
        self._handlers, root.handlers = root.handlers, [_AboveTheView(self._console)]

    def state(self, message: Mapping[str, Any]) -> None:
        changed = not self._recent or self._recent[-1]["state"] != message["state"]
        self._recent.append(without_placeholders(message))
        if changed or time.monotonic() - self._drawn_at >= _REDRAW_S:
            self._draw()

    def health(self, health: Mapping[str, Any]) -> None:
        self._health = health
        self._draw()

    def close(self) -> None:
        logging.getLogger().handlers = self._handlers
        self._restore_echo()
        self._draw()
        self._live.stop()

    def _draw(self) -> None:
        self._drawn_at = time.monotonic()
        grid = Table.grid(padding=(0, 2))
        grid.add_column(style="dim", no_wrap=True)
        grid.add_column()
        for name, row in (self._state_rows() | self._health_rows()).items():
            grid.add_row(name, row if isinstance(row, Text) else Text(printable(row)))
        title = f"Stresswave {self._health.get('device', '')}"
        title += " (simulated signal)" if self._health.get("simulated") else ""
        panel = Panel(
            grid, title=Text(title), subtitle="Ctrl+C stops", title_align="left", subtitle_align="right"
        )
        self._live.update(panel, refresh=True)

    def _state_rows(self) -> dict[str, Text | str]:
        if not self._recent:
            return {"State": "waiting for the first window"}
        last = self._recent[-1]
        name = Text(last["state"].replace("_", " ").upper(), f"bold {COLOURS.get(last['state'], '')}")
        minutes, seconds = divmod(int(last["t"]), 60)
        return {
            "State": Text.assemble(name, f"  at {minutes}:{seconds:02}  ", printable(last.get("detail", ""))),
            "Stress": self._gauge(last),
            "Recent": self._timeline(),
            "Electrodes": _electrodes(
                last["quality"] | ({"heart": last["heart"]} if "heart" in last else {})
            ),
        }

    def _gauge(self, state: Mapping[str, Any]) -> Text:
        full, empty = "█░" if self._unicode else "#."
        if (probability := state["p_stress"]) is None:
            return Text(empty * _GAUGE, "dim")
        filled = round(probability * _GAUGE)
        bar = (full * filled, COLOURS[state["state"]]), (empty * (_GAUGE - filled), "dim")
        return Text.assemble(*bar, f" {probability:.0%}")

    def _timeline(self) -> Text:
        bars, line = _BARS if self._unicode else _PLAIN_BARS, Text()
        for state in list(self._recent)[-max(1, self._console.width - _MARGIN) :]:
            if state["p_stress"] is None:
                mark = "~" if state["state"] == "calibrating" else "x"
            else:
                mark = bars[min(int(state["p_stress"] * len(bars)), len(bars) - 1)]
            line.append(mark, COLOURS.get(state["state"], "dim"))
        return line

    def _health_rows(self) -> dict[str, Text | str]:
        if not (health := self._health):
            return {}
        source = [health["source"], f"link {health['link']}", f"{health['samples_lost']} samples lost"]
        if health["battery_percent"] is not None:
            source.append(f"battery {health['battery_percent']:.0f} %")
        if health["recording"]:
            source.append("recording")
        broker = "none (add --mqtt URL to publish)"
        if self._broker is not None:
            link = "connected" if health["connected"] else f"away, {health['queue_depth']} states queued"
            broker = f"{self._broker}, {link}"
        model = ", ".join(filter(None, (health["model_name"], health["model_date"], health["model"])))
        rows: dict[str, Text | str] = {"Wearer": health["wearer"]} if health["wearer"] else {}
        return rows | {"Source": ", ".join(source), "Model": model or "none yet", "Broker": broker}


class _AboveTheView(logging.Handler):
    def __init__(self, console: Console) -> None:
        super().__init__()
        self._console = console

    def emit(self, record: logging.LogRecord) -> None:
        self._console.print(Text(self.format(record), "yellow" if record.levelno >= logging.WARNING else ""))


def _silence_typing() -> Callable[[], None]:
    """Echoed keys, even the ^C that stops it, would tear the view. Returns what turns the echo on again."""
    if sys.platform == "win32" or not _in_foreground():
        return lambda: None
    import termios

    def apply(modes: list[Any]) -> None:
        if _in_foreground():
            termios.tcsetattr(sys.stdout, termios.TCSANOW, modes)

    before = termios.tcgetattr(sys.stdout)
    apply([*before[:3], before[3] & ~termios.ECHO, *before[4:]])
    return lambda: apply(before)


def _in_foreground() -> bool:
    """A background job that changes the terminal's modes is suspended for it."""
    try:
        return os.tcgetpgrp(sys.stdout.fileno()) == os.getpgrp()
    except OSError:
        return False


def _electrodes(quality: Mapping[str, str]) -> Text:
    styles = {"good": "green", "blink": "cyan"}
    cells = [
        Text(printable(f"{name} {word}"), styles.get(word, "bold red")) for name, word in quality.items()
    ]
    return Text("   ").join(cells)
