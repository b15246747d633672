"""The monitor, and the choice of the model that it runs."""

import logging
import threading
import time
from dataclasses import replace
from typing import Any

from stresswave.channels import find_channels
from stresswave.control.model_store import ModelStore
from stresswave.control.orders import Refusal
from stresswave.decision import Decision, Monitor, Profile
from stresswave.errors import InputError, ModelError
from stresswave.model import Model, model_from_bytes, shipped_model
from stresswave.mqtt.payloads import timestamp
from stresswave.signal import SFREQ, WINDOW_S
from stresswave.stream import Gap, SampleBlock, StreamInfo

_log = logging.getLogger(__name__)


class Pipeline:
    """Feeds the monitor from one thread while another deploys. A swap always falls between two windows.

    The model is the last of the store's history, or else `local_model`, or else a shipped one.
    """

    def __init__(
        self,
        store: ModelStore,
        local_model: Model | None,
        *,
        baseline_s: float,
        hop_s: float,
        profile: Profile | None,
    ) -> None:
        self.store = store
        self._local_model, self._baseline_s, self._hop_s, self._profile = (
            local_model,
            baseline_s,
            hop_s,
            profile,
        )
        self._monitor: Monitor | None = None
        self._earlier_s = 0.0
        self._feeding = threading.Lock()
        # Held through a change of model, disk writes included. Always taken before `_feeding`.
        self._changing = threading.Lock()
        if store.outranked:
            _log.info("--model has changed since the last deployment, so it is used in place of that one.")

    @property
    def has_stream(self) -> bool:
        return self._monitor is not None

    @property
    def info(self) -> StreamInfo | None:
        return self._monitor.info if self._monitor else None

    @property
    def model_id(self) -> str | None:
        if self._monitor is not None:
            return self._monitor.model.id
        if self.store.history:
            return self.store.history[-1][:8]
        return self._local_model.id if self._local_model else None

    @property
    def t(self) -> float:
        return self._earlier_s + (self._monitor.t if self._monitor else 0.0)

    def until_next_window(self, coming_s: float) -> float:
        """Seconds of signal that the next window will lack, once `coming_s` more have been fed."""
        past_first_s = (self._monitor.t if self._monitor else 0.0) + coming_s - WINDOW_S + 1e-9
        hop_s = round(self._hop_s * SFREQ) / SFREQ
        return -past_first_s if past_first_s < 0 else hop_s - past_first_s % hop_s

    def running_model(self) -> Model:
        return self._running().model

    def profile(self) -> Profile | None:
        return self._monitor.profile() if self._monitor else self._profile

    def start(self, info: StreamInfo) -> None:
        """Begin a stream. The same amplifier coming back continues the one before, with its baseline."""
        if (old := self._monitor) and (old.info.channels, old.info.sfreq) == (info.channels, info.sfreq):
            return
        with self._changing:
            monitor = self._monitor_with_deployed(info) or self._new_monitor(self._own_model(info), info)
            with self._feeding:
                self._earlier_s, self._monitor = self.t, monitor
        origin = "deployed" if self.store.history else "from --model" if self._local_model else "shipped"
        _log.info("Model %s (%s) on %s.", monitor.model.id, origin, ", ".join(monitor.model.channels))

    def feed(self, event: SampleBlock | Gap) -> list[Decision]:
        if (monitor := self._monitor) is None:
            return []
        try:
            with self._feeding:
                failing = monitor.model
                decisions = monitor.feed(event)
        except ModelError as error:
            decisions = self._recover(monitor, failing, error)
        if self._earlier_s:
            return [replace(decision, t=decision.t + self._earlier_s) for decision in decisions]
        return decisions

    def retake_baseline(self) -> None:
        with self._feeding:
            self._running().retake_baseline()

    def install(self, data: bytes, counter: tuple[str, int]) -> dict[str, Any]:
        """Check a bundle and swap to it. Taken or refused, the order's counter is used up."""
        monitor = self._running()
        try:
            model = _checked(data, monitor.info)
            with self._changing:
                previous = monitor.model.id
                if model.data == monitor.model.data:
                    self.store.commit(_event("deployed", model.id), counter=counter)
                else:
                    history = [*self.store.history, self.store.keep(model)]
                    self._swap(monitor, model, history, _event("deployed", model.id), counter)
        except Refusal as refusal:
            with self._changing:
                self.store.commit(_event("refused", None, str(refusal)), counter=counter)
            raise
        _log.info("Deployed model %s, in place of %s.", model.id, previous)
        return {"model": model.id, "previous": previous}

    def roll_back(self, leaving: str) -> dict[str, Any]:
        monitor = self._running()
        with self._changing:
            if leaving != monitor.model.id:
                raise Refusal(
                    "changed", f"The model has just changed to {monitor.model.id}. Nothing was done."
                )
            model, history = self._predecessor(monitor.info)
            self._swap(
                monitor, model, history, _event("rolled_back", model.id, f"Left {leaving} on request.")
            )
        _log.info("Rolled back from model %s to %s.", leaving, model.id)
        return {"model": model.id, "previous": leaving}

    def _running(self) -> Monitor:
        if self._monitor is None:
            raise Refusal("no_stream", "The device has had no signal yet. Connect its amplifier.")
        return self._monitor

    def _new_monitor(self, model: Model, info: StreamInfo) -> Monitor:
        return Monitor(model, info, baseline_s=self._baseline_s, hop_s=self._hop_s, profile=self._profile)

    def _own_model(self, info: StreamInfo) -> Model:
        return self._local_model or shipped_model(info.channels)

    def _monitor_with_deployed(self, info: StreamInfo) -> Monitor | None:
        history = self.store.history
        while history:
            try:
                return self._new_monitor(self.store.load(history[-1]), info)
            except InputError as error:
                _log.warning("Leaving the deployed model %s aside for this run. %s", history.pop()[:8], error)
        return None

    def _predecessor(self, info: StreamInfo) -> tuple[Model, list[str]]:
        """The newest earlier model that still loads and fits, and the history that ends with it."""
        if not self.store.history:
            raise Refusal(
                "no_previous", "There is no earlier model: this is the one the device started with."
            )
        history = self.store.history[:-1]
        while True:
            try:
                model = self.store.load(history[-1]) if history else self._own_model(info)
                Monitor(model, info, baseline_s=self._baseline_s)
            except InputError as error:
                if not history:
                    raise Refusal("no_previous", f"No earlier model can be used. {error}") from None
                history.pop()
            else:
                return model, history

    def _swap(
        self,
        monitor: Monitor,
        model: Model,
        history: list[str],
        event: dict[str, Any],
        counter: tuple[str, int] | None = None,
    ) -> None:
        old = monitor.model
        try:
            with self._feeding:
                monitor.swap_model(model)
        except (InputError, ModelError) as error:
            raise Refusal("unsuitable", str(error)) from None
        try:
            self.store.commit(event, history=history, counter=counter)
        except OSError:
            with self._feeding:
                monitor.swap_model(old)
            raise

    def _recover(self, monitor: Monitor, failing: Model, error: ModelError) -> list[Decision]:
        """Go back one model at a time until one scores the windows that are waiting."""
        with self._changing, self._feeding:
            while True:
                try:
                    if monitor.model is failing:
                        self._abandon(monitor, error)
                    return monitor.drain()
                except ModelError as next_error:
                    failing, error = monitor.model, next_error
                except Refusal:
                    raise error from None

    def _abandon(self, monitor: Monitor, error: ModelError) -> None:
        failed = monitor.model.id
        model, history = self._predecessor(monitor.info)
        monitor.swap_model(model)
        _log.warning("Model %s failed, so %s is back in use. %s", failed, model.id, error)
        self.store.history = history
        try:
            self.store.commit(_event("rolled_back", model.id, f"{failed} failed. {error}"), history=history)
        except OSError as disk_error:
            _log.warning("The rollback could not be saved: %s.", disk_error.strerror)


def _checked(data: bytes, info: StreamInfo) -> Model:
    try:
        model = model_from_bytes(data)
    except InputError as error:
        raise Refusal("invalid", str(error)) from None
    try:
        find_channels(model.channels, info.channels, where="The device")
    except InputError as error:
        raise Refusal("channels", str(error)) from None
    return model


def _event(outcome: str, model: str | None, message: str | None = None) -> dict[str, Any]:
    return {"outcome": outcome, "model": model, "message": message, "time": timestamp(time.time())}
