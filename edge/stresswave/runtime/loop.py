"""The main loop: a source's events in, states out."""

import threading
import time
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass

from stresswave.heart import HeartReport
from stresswave.recorder import Recorder
from stresswave.runtime.outputs import Outputs
from stresswave.runtime.pipeline import Pipeline
from stresswave.runtime.sample_clock import SampleClock
from stresswave.sources import Source
from stresswave.stream import StreamInfo

SAVE_AGAIN_S = 10.0


@dataclass
class Loop:
    """The source reads on a thread of its own, so the time that a window takes here costs no samples."""

    source: Source
    pipeline: Pipeline
    recorder: Recorder
    clock: SampleClock
    outputs: Outputs
    only_prints: bool
    """Whether standard output is all that it works for, so that its failure ends the run."""
    on_stream: Callable[[], None] = lambda: None

    def run(self, stop: threading.Event, on_alive: Callable[[], None]) -> None:
        """Until the source ends or `stop` is set. `on_alive` is called often, unless this loop hangs."""
        saved_at = time.monotonic()
        with closing(
            self.source.events_with_heart(stop, idle=on_alive, slack=self.pipeline.until_next_window)
        ) as events:
            for event in events:
                arrived = time.monotonic()
                if isinstance(event, StreamInfo):
                    self.pipeline.start(event)
                    self.recorder.feed(event)
                    self.on_stream()
                    continue
                self.recorder.feed(event)
                if isinstance(event, HeartReport):
                    self.pipeline.feed_heart(event)
                    continue
                decisions = self.pipeline.feed(event)
                self.clock.note(arrived, self.pipeline.t)
                for decision in decisions:
                    self.outputs.publish(decision, self.pipeline.fed_for)
                if self.only_prints and self.outputs.stdout.error:
                    return
                if arrived - saved_at >= SAVE_AGAIN_S:
                    saved_at = arrived
                    self.pipeline.save_again()
