"""`stresswave check`: each electrode's quality, live, for fitting the headset."""

import argparse
import json
import logging
import math
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict
from typing import Any

from rich.console import Console, RenderableType
from rich.live import Live

from stresswave.cli.flags.check import DEFAULT_S, STRAP_S
from stresswave.diagnosis.fit import Electrode, FitMeter, summary
from stresswave.diagnosis.fit_heart import HeartFit, HeartFitMeter
from stresswave.diagnosis.fit_view import view
from stresswave.errors import StresswaveError
from stresswave.heart import HeartReport
from stresswave.runtime.stopping import stop_on_signals
from stresswave.source_kinds import KINDS
from stresswave.sources import Source
from stresswave.sources.arguments import source_for_command
from stresswave.stream import StreamInfo

_REDRAW_S = 0.25


class _Check:
    def __init__(self, source: Source) -> None:
        self.source = source
        self._unicode = (sys.stdout.encoding or "").lower().startswith("utf")
        self._meter: FitMeter | None = None
        self._heart: HeartFitMeter | None = None

    def electrodes(self) -> list[Electrode]:
        return self._meter.electrodes(self.source.status().impedance_ohms) if self._meter else []

    def heart(self) -> HeartFit | None:
        return self._heart.fit(self.source.status().heart_detail) if self._heart else None

    def table(self) -> RenderableType:
        return view(self.electrodes(), self.source.status(), self.heart(), unicode=self._unicode)

    def watch(self, seconds: float, stop: threading.Event, idle: Callable[[], None] | None = None) -> None:
        with closing(self.source.events_with_heart(stop, idle=idle)) as events:
            for event in events:
                if isinstance(event, StreamInfo):
                    self._start(event)
                elif isinstance(event, HeartReport):
                    if self._heart is not None:
                        self._heart.add(event)
                elif self._meter is not None:
                    self._meter.feed(event)
                    if self._heart is not None:
                        self._heart.advance(self._meter.t)
                    if self._meter.t >= seconds:
                        return

    def _start(self, info: StreamInfo) -> None:
        old = self._meter.info if self._meter else None
        if old is None or (old.channels, old.sfreq) != (info.channels, info.sfreq):
            sensor = self.source.status().heart
            self._meter, self._heart = FitMeter(info), HeartFitMeter(sensor) if sensor else None

    def watch_live(self, seconds: float, stop: threading.Event, console: Console) -> None:
        drawn_at = 0.0

        def redraw() -> None:
            nonlocal drawn_at
            if time.monotonic() - drawn_at >= _REDRAW_S:
                drawn_at = time.monotonic()
                live.update(self.table(), refresh=True)

        console.print("Ctrl-C ends the check.", style="dim")
        with Live(console=console, auto_refresh=False, transient=True) as live, _logs_above_table():
            self.watch(seconds, stop, redraw)


@contextmanager
def _logs_above_table() -> Iterator[None]:
    """Live redirects standard error, but log handlers hold the real one, and would write into the table."""
    handlers = [each for each in logging.getLogger().handlers if isinstance(each, logging.StreamHandler)]
    streams = [handler.stream for handler in handlers]
    for handler in handlers:
        handler.setStream(sys.stderr)
    try:
        yield
    finally:
        for handler, stream in zip(handlers, streams, strict=True):
            handler.setStream(stream)


def run(args: argparse.Namespace) -> int:
    check = _Check(source_for_command(args, impedance=not args.no_impedance))
    console = Console(highlight=False)
    with stop_on_signals() as stop:
        if sys.stdout.isatty() and not args.json:
            check.watch_live(args.seconds or math.inf, stop, console)
        else:
            check.watch(
                args.seconds or (STRAP_S if check.source.status().heart == "strap" else DEFAULT_S), stop
            )
    if not (electrodes := check.electrodes()):
        raise StresswaveError("There were less than two seconds of signal. Let the check run for longer.")
    status, heart = check.source.status(), check.heart()
    inputs = args.channels or [each.name for each in electrodes]
    problem = summary(electrodes, inputs if KINDS[status.kind].may_be_unwired else ())
    problem = problem and (status.notice or problem)
    if heart is not None and heart.advice:
        problem = (
            problem or f"The heart sensor is not good yet ({heart.quality.replace('_', ' ')}). {heart.advice}"
        )
    if args.json:
        facts = {
            key: getattr(status, key) for key in ("samples_lost", "battery_percent", "pulse_bpm", "notice")
        }
        facts["heart"] = heart and {"sensor": heart.sensor, "quality": heart.quality, "advice": heart.advice}
        print(
            json.dumps({"schema": 1, "ok": not problem, "electrodes": list(map(_plain, electrodes)), **facts})
        )
    else:
        console.print(check.table())
    if problem:
        raise StresswaveError(status.link_detail or problem)
    return 0


def _plain(electrode: Electrode) -> dict[str, Any]:
    """JSON has no infinity, so an open electrode's impedance is null."""
    fields = asdict(electrode)
    del fields["history"]
    ohms = electrode.impedance_ohms
    return fields | {"impedance_ohms": round(ohms) if ohms is not None and ohms < math.inf else None}
