"""What a device does for each signed command."""

import base64
import time
from collections.abc import Callable, Collection

from stresswave.control.order_handler import Result
from stresswave.control.orders import Order, Refusal
from stresswave.control.recording_store import CHUNK_BYTES, RecordingStore
from stresswave.control.wearers import wearer_id
from stresswave.mqtt.payloads import timestamp
from stresswave.recorder import Recorder
from stresswave.runtime.identity import Run
from stresswave.runtime.pipeline import Pipeline
from stresswave.runtime.sample_clock import SampleClock

MAX_LABEL = 200
_MARKER_AHEAD_S = 5.0
_LAST_TIME_S = 1e11


class Commands:
    def __init__(
        self,
        run: Run,
        clock: SampleClock,
        pipeline: Pipeline,
        recorder: Recorder,
        recording_store: RecordingStore,
        shares: Collection[str],
        erase_queued: Callable[[str], None] = lambda _: None,
    ) -> None:
        self._run, self._sample_clock, self._pipeline = run, clock, pipeline
        self._recorder, self._recording_store, self._shares = recorder, recording_store, shares
        self._erase_queued = erase_queued

    def table(self) -> dict[str, Callable[[Order], Result]]:
        return {
            "clock": self._clock,
            "rollback": lambda order: self._pipeline.roll_back(order.get("leaving", str)),
            "set_wearer": lambda order: self._pipeline.set_wearer(order.wearer(), order.model_ids()),
            "store_check": self._store_check,
            "erase_wearer": self._erase_wearer,
            "read_model": self._read_model,
            "retake_baseline": self._retake_baseline,
            "marker": self._marker,
            "start_recording": self._start_recording,
            "stop_recording": lambda _: {"files": self._recorder.stop()},
            "list_recordings": self._list_recordings,
            "describe_recording": lambda order: self._shared_recordings().describe(order.get("name", str)),
            "read_recording": self._read_recording,
            "delete_recording": self._delete_recording,
        }

    def _clock(self, _: Order) -> Result:
        running = {"model": self._pipeline.model_id, "wearer": self._pipeline.wearer}
        return {"run": self._run.id, "uptime_s": self._run.uptime_s(), **running}

    def _store_check(self, order: Order) -> Result:
        score, time_s = order.get("score", float), order.get("time_s", float)
        if not (0 <= score <= 1 and 0 <= time_s < _LAST_TIME_S):
            raise Refusal("malformed", "A check needs a score from 0 to 1, and a time after 1970.")
        model = order.get("model", str)
        return self._pipeline.store_check(order.wearer(), model, round(score, 4), timestamp(time_s))

    def _erase_wearer(self, order: Order) -> Result:
        if (name := order.wearer()) is None:
            raise Refusal("malformed", "Name the wearer to erase.")
        result = self._pipeline.erase_wearer(name, order.model_ids())
        self._erase_queued(wearer_id(name))
        return result

    def _list_recordings(self, _: Order) -> Result:
        return {"recordings": self._recording_store.listing(), "writing": self._recorder.open_name()}

    def _read_model(self, order: Order) -> Result:
        model, offset = self._pipeline.running_model(), max(0, order.get("offset", int))
        piece = base64.b64encode(model.data[offset : offset + CHUNK_BYTES]).decode()
        return {"model": model.id, "size": len(model.data), "data": piece}

    def _retake_baseline(self, _: Order) -> Result:
        self._pipeline.retake_baseline()
        return {}

    def _marker(self, order: Order) -> Result:
        label, ago_s = order.get("label", str), self._run.uptime_s() - order.get("at_s", float)
        if not (label.strip() and len(label) <= MAX_LABEL and label.isprintable()):
            raise Refusal("malformed", f"A marker's text must be one line of 1 to {MAX_LABEL} characters.")
        if ago_s < -_MARKER_AHEAD_S:
            raise Refusal("malformed", "The marker is for a moment that has not come yet.")
        info, t = self._pipeline.info, self._sample_clock.t_at(time.monotonic() - ago_s)
        if info is None or t is None:
            raise Refusal("no_stream", "The device has no signal for that moment. Connect its amplifier.")
        recorded = self._recorder.recording
        if recorded:
            self._recorder.mark(label, t)
        return {"run": self._run.id, "t": round(t, 4), "sample": round(t * info.sfreq), "recorded": recorded}

    def _start_recording(self, order: Order) -> Result:
        label = order.get("label", str) if "label" in order.header else None
        started = not self._recorder.recording
        if started:
            self._recorder.start(label)
        return {"run": self._run.id, "t": round(self._pipeline.t, 4), "started": started}

    def _read_recording(self, order: Order) -> Result:
        name, offset, length = order.get("name", str), order.get("offset", int), order.get("length", int)
        return self._shared_recordings().read(name, offset, length)

    def _delete_recording(self, order: Order) -> Result:
        self._recording_store.delete(order.get("name", str))
        return {}

    def _shared_recordings(self) -> RecordingStore:
        if "recordings" not in self._shares:
            raise Refusal(
                "not_shared",
                "Recordings stay on the device unless its owner starts it with --share recordings.",
            )
        return self._recording_store
