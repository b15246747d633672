"""States on the screen: a live view on a terminal, plain lines or JSON elsewhere."""

import json
import logging
import sys
from collections.abc import Mapping
from typing import Any, Protocol

from stresswave.mqtt.payloads import printable
from stresswave.runtime.stream_writer import StreamWriter

_log = logging.getLogger(__name__)


class Display(Protocol):
    def state(self, message: Mapping[str, Any]) -> None: ...

    def health(self, health: Mapping[str, Any]) -> None: ...

    def close(self) -> None: ...


class PlainDisplay:
    """Prints every state as JSON or as a line. With `changes_only`, it logs a line when the state changes."""

    def __init__(self, out: StreamWriter, *, as_json: bool = False, changes_only: bool = False) -> None:
        self._out, self._as_json, self._changes_only = out, as_json, changes_only
        self._last: str | None = None

    def state(self, message: Mapping[str, Any]) -> None:
        if self._as_json:
            self._out.write(json.dumps(message) + "\n")
        elif not self._changes_only:
            self._out.write(describe(message) + "\n")
        else:
            # A line for each window would wear an SD card and bury the rest of the journal.
            level = logging.DEBUG if message["state"] == self._last else logging.INFO
            logged_by_the_source = {"detail": None} if message["state"] == "no_signal" else {}
            _log.log(level, "%s", describe({**message, **logged_by_the_source}))
            self._last = message["state"]

    def health(self, health: Mapping[str, Any]) -> None:
        """Changes in health are logged where they happen."""

    def close(self) -> None:
        """It holds nothing."""


def open_display(out: StreamWriter, *, as_json: bool, broker: str | None) -> Display:
    if not as_json and out.isatty() and sys.stderr.isatty():
        from stresswave.runtime.live_view import LiveView

        return LiveView(broker, out)
    return PlainDisplay(out, as_json=as_json, changes_only=broker is not None)


def without_placeholders(message: Mapping[str, Any]) -> Mapping[str, Any]:
    """With no model, `uncertain` has even odds, as its schema asks for numbers. Nothing measured them."""
    return {**message, "p_stress": None, "p_window": None} if message.get("model", "") is None else message


def describe(message: Mapping[str, Any]) -> str:
    """A state in one line."""
    parts = [f"{message['t']:8.1f} s", f"{message['state']:<11}"]
    if without_placeholders(message).get("p_stress") is not None:
        parts.append(f"p={message['p_stress']:.2f}")
    if message.get("detail"):
        parts.append(message["detail"])
    elif faults := [f"{name}: {word}" for name, word in message["quality"].items() if word != "good"]:
        parts.append(", ".join(faults))
    return printable("  ".join(parts).rstrip())
