"""A device's report on itself. docs/schemas/health.json describes each field."""

import threading
import time
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import Any

from stresswave.control.keys import TrustedKeys
from stresswave.control.order_handler import OrderHandler
from stresswave.model.card import model_date, model_name
from stresswave.mqtt import payloads
from stresswave.mqtt.uplink import Uplink
from stresswave.recorder import Recorder
from stresswave.runtime.identity import Run
from stresswave.runtime.outputs import Outputs
from stresswave.runtime.pipeline import Pipeline
from stresswave.sources import Source
from stresswave.version import __version__

EVERY_S = 10.0
COUNTS_EVERY_S = 2.0
"""Lost samples and the baseline's countdown are news, but they change all the time."""

_MAX_PROBLEMS = 12


@dataclass
class HealthReporter:
    run: Run
    source: Source
    pipeline: Pipeline
    recorder: Recorder
    outputs: Outputs
    shares: Collection[str]
    uplink: Uplink | None = None
    start_problems: Collection[str] = ()
    orders: OrderHandler | None = None
    keys: TrustedKeys | None = None
    _news: tuple[object, ...] = ()
    _counts: tuple[object, ...] = ()
    _reported_at: float = 0.0
    _lock: threading.Lock = field(default_factory=threading.Lock)

    def report_if_due(self) -> None:
        every_s = EVERY_S if self._running_counts() == self._counts else COUNTS_EVERY_S
        if self._what_counts_as_news() != self._news or time.monotonic() - self._reported_at >= every_s:
            self.report()

    def report(self, *, stopped: bool = False) -> None:
        with self._lock:
            self._news, self._reported_at = self._what_counts_as_news(), time.monotonic()
            self._counts, health = self._running_counts(), self._describe()
            self.outputs.health(health | {"link": "down"} if stopped else health)

    def _running_counts(self) -> tuple[object, ...]:
        return self.source.status().samples_lost, self.pipeline.baseline_left_s

    def _problems(self) -> list[str]:
        keys, queue = self.keys.problems if self.keys else [], self.uplink.problems if self.uplink else []
        found = [*self.start_problems, *self.pipeline.problems, *keys, *queue, self.outputs.problem]
        found.append(self.source.status().notice)
        return [payloads.printable(text, 600) for text in found if text][:_MAX_PROBLEMS]

    def _what_counts_as_news(self) -> tuple[object, ...]:
        status, recorder = self.source.status(), self.recorder.status()
        return (
            (status.link, status.link_detail, status.info, status.battery_percent is None),
            status.heart_detail,
            (self.pipeline.model_id, self.pipeline.store.last_event),
            (self.pipeline.wearer, self.pipeline.check(), self.pipeline.baseline_left_s is None),
            self._problems(),
            (recorder.recording, recorder.detail),
            self.uplink and (self.uplink.connected, self.uplink.outbox.depth > 1),
        )

    def _describe(self) -> dict[str, Any]:
        status, recorder = self.source.status(), self.recorder.status()
        model, left_s = self.pipeline.model, self.pipeline.baseline_left_s
        health = {
            "schema": payloads.SCHEMA,
            "device": self.run.device,
            "run": self.run.id,
            "time": payloads.timestamp(time.time()),
            "uptime_s": round(self.run.uptime_s(), 1),
            "version": __version__,
            "model": self.pipeline.model_id,
            "model_name": model and model_name(model),
            "model_date": model and model_date(model),
            "model_detail": self.pipeline.model_detail,
            "wearer": self.pipeline.wearer,
            "check": self.pipeline.check(),
            "baseline_left_s": None if left_s is None else round(left_s, 1),
            "source": status.kind,
            "link": status.link,
            "link_detail": status.link_detail,
            "reconnects": status.reconnects,
            "simulated": bool(status.info and status.info.simulated),
            "channels": list(status.info.channels) if status.info else [],
            "sfreq": status.info.sfreq if status.info else None,
            "samples": status.samples,
            "samples_lost": status.samples_lost,
            "outage_s": round(status.outage_s, 1),
            "battery_percent": None if status.battery_percent is None else round(status.battery_percent, 1),
            "queue_depth": self.uplink.outbox.depth if self.uplink else 0,
            "drops": {
                "states": self.uplink.outbox.dropped if self.uplink else 0,
                "samples": status.samples_dropped,
                "recording": recorder.samples_dropped,
                "orders": self.orders.dropped if self.orders else 0,
                "output": self.outputs.stdout.dropped,
            },
            "recording": recorder.recording,
            "recording_detail": recorder.detail,
            "shares": list(self.shares),
            "remote_control": bool(self.keys and self.keys.read()),
            "deployment": self.pipeline.store.last_event,
            "problems": self._problems(),
        }
        if status.heart:
            detail = status.heart_detail and payloads.printable(status.heart_detail, 600)
            health["heart"] = {"sensor": status.heart, "quality": status.heart_quality, "detail": detail}
        return health | {"pulse_bpm": status.pulse_bpm} if "pulse" in self.shares else health
