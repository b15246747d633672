"""Numbers each state, stamps it, and hands it to everything that wants it."""

import threading
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any

from stresswave.decision import Decision
from stresswave.mqtt.payloads import timestamp
from stresswave.mqtt.uplink import Uplink
from stresswave.runtime import telemetry
from stresswave.runtime.display import Display
from stresswave.runtime.identity import Run


@dataclass
class Outputs:
    """Any thread may call it. This is the only place where the wall clock meets a state."""

    run: Run
    uplink: Uplink | None
    outlet: Callable[[dict[str, Any]], None] | None
    display: Display
    shares: Collection[str]
    hop_s: float
    _seq: int = 0
    _numbering: threading.Lock = field(default_factory=threading.Lock)
    _drawing: threading.Lock = field(default_factory=threading.Lock)

    def publish(self, decision: Decision) -> None:
        with self._numbering:
            now = timestamp(time.time())
            message = decision.message(device=self.run.device, run=self.run.id, seq=self._seq, time=now)
            message["model"] = decision.model or None
            self._seq += 1
            if self.uplink is not None:
                self.uplink.state(message)
                self._share(self.uplink, decision)
            if self.outlet is not None:
                self.outlet(message)
        with self._drawing:
            self.display.state(message)

    def health(self, health: dict[str, Any]) -> None:
        if self.uplink is not None:
            self.uplink.health(health)
        with self._drawing:
            self.display.health(health | {"connected": self.uplink is not None and self.uplink.connected})

    def _share(self, uplink: Uplink, decision: Decision) -> None:
        if decision.window is None or not uplink.connected:
            return
        place = {"run": self.run.id, "t": round(decision.t, 4)}
        if "bands" in self.shares:
            uplink.telemetry("bands", place | telemetry.bands(decision.window))
        if "traces" in self.shares:
            uplink.telemetry("traces", place | telemetry.traces(decision.window, self.hop_s))
