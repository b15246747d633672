"""Numbers each state, stamps it, and hands it to everything that wants it."""

import threading
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any

from stresswave.control.wearers import wearer_id
from stresswave.decision import Decision
from stresswave.decision.episodes import Change, EpisodeDetector
from stresswave.mqtt.payloads import timestamp
from stresswave.mqtt.uplink import Uplink
from stresswave.runtime import telemetry
from stresswave.runtime.display import Display
from stresswave.runtime.identity import Run
from stresswave.runtime.stream_writer import StreamWriter


@dataclass
class Outputs:
    """Any thread may call it. This is the only place where the wall clock meets a state."""

    run: Run
    uplink: Uplink | None
    outlet: Callable[[dict[str, Any]], None] | None
    display: Display
    stdout: StreamWriter
    shares: Collection[str]
    hop_s: float
    episodes: EpisodeDetector
    _seq: int = 0
    _wearer: str | None = None
    _whose: dict[str, str] = field(default_factory=dict)
    _numbering: threading.Lock = field(default_factory=threading.Lock)
    _drawing: threading.Lock = field(default_factory=threading.Lock)

    def publish(self, decision: Decision, wearer: str | None) -> None:
        with self._numbering:
            now = timestamp(time.time())
            if wearer != self._wearer:
                self._announce(self.episodes.finish(), now)
                self._wearer, self._whose = wearer, {} if wearer is None else {"wearer_id": wearer_id(wearer)}
            message = decision.message(device=self.run.device, run=self.run.id, seq=self._seq, time=now)
            message["model"] = decision.model or None
            message |= self._whose
            change = self.episodes.step(decision)
            if self.episodes.open:
                message["episode"] = self.episodes.open
            self._seq += 1
            if self.uplink is not None:
                self.uplink.state(message)
                self._share(self.uplink, decision)
            self._announce(change, now)
            if self.outlet is not None:
                self.outlet(message)
        with self._drawing:
            self.display.state(message)

    def finish(self) -> None:
        """End the episode that is going on, if one is."""
        with self._numbering:
            self._announce(self.episodes.finish(), timestamp(time.time()))

    @property
    def problem(self) -> str | None:
        if error := self.stdout.error:
            return f"Standard output has failed ({error.strerror}), so nothing is printed."
        return "Nothing reads standard output, so lines are left out of it." if self.stdout.stalled else None

    def health(self, health: dict[str, Any]) -> None:
        if self.uplink is not None:
            self.uplink.health(health)
        with self._drawing:
            self.display.health(health | {"connected": self.uplink is not None and self.uplink.connected})

    def _announce(self, change: Change | None, now: str) -> None:
        if change is not None and self.uplink is not None:
            self.uplink.event(change.message(device=self.run.device, run=self.run.id, time=now) | self._whose)

    def _share(self, uplink: Uplink, decision: Decision) -> None:
        if decision.window is None or not uplink.connected:
            return
        place = {"run": self.run.id, "t": round(decision.t, 4)}
        if "bands" in self.shares:
            uplink.telemetry("bands", place | telemetry.bands(decision.window))
        if "traces" in self.shares:
            uplink.telemetry("traces", place | telemetry.traces(decision.window, self.hop_s))
