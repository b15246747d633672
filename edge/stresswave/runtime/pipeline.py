"""The monitor, with the model and the baseline of whoever wears the device."""

import logging
import threading
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any, NoReturn

from stresswave.control.model_store import Deployed, ModelStore
from stresswave.control.orders import Refusal
from stresswave.control.wearers import wearer_id
from stresswave.decision import Decision, Monitor
from stresswave.decision.vote import NO_PART
from stresswave.errors import InputError
from stresswave.heart import HeartReport
from stresswave.model import Model
from stresswave.model.card import is_personal
from stresswave.runtime.baselines import Baselines
from stresswave.runtime.feeder import Feeder, made_sound
from stresswave.runtime.model_choice import Chosen, ModelChoice, explain
from stresswave.runtime.quality_monitor import QualityMonitor
from stresswave.stream import Gap, SampleBlock, StreamInfo

_log = logging.getLogger(__name__)


class Pipeline:
    """Feeds the monitor from one thread while another gives orders. A change falls between two windows.

    If no model fits at the start it raises InputError, unless `allow_no_model` is set or an order has
    brought that about. It then reports the electrodes' quality alone.
    """

    def __init__(
        self,
        store: ModelStore,
        local_model: Model | None,
        baselines: Baselines,
        *,
        hop_s: float,
        retake: bool = False,
        allow_no_model: bool = False,
        heart: bool = False,
    ) -> None:
        self.store, self._choice, self._baselines = store, ModelChoice(store, local_model), baselines
        self._hop_s, self._allow_no_model, self._heart = hop_s, allow_no_model, heart
        self._keeper = baselines.keeper_for(store.wearer, retake=retake, at_start=True)
        self.wearer = store.wearer
        self.fed_for = self.wearer
        """The wearer whose decisions `feed` last gave."""
        self._feeder = Feeder(store.crashes, hop_s)
        self._passed_over: list[str] = []
        # Held through a change of model or wearer, disk writes included. Always taken before the feeder's.
        self._changing = threading.Lock()
        if store.outranked:
            _log.info("--model has changed since the last deployment, so it is used in place of that one.")

    @property
    def has_stream(self) -> bool:
        return self._feeder.monitor is not None

    @property
    def info(self) -> StreamInfo | None:
        return self._feeder.monitor.info if self._feeder.monitor else None

    @property
    def model(self) -> Model | None:
        """The model in use, or the one that will be, if that has been loaded."""
        if (monitor := self._feeder.monitor) is None:
            return None if self.store.history() else self._choice.local_model
        return monitor.model if isinstance(monitor, Monitor) else None

    @property
    def model_id(self) -> str | None:
        if self._feeder.monitor is None and (history := self.store.history()):
            return history[-1].id
        return model.id if (model := self.model) else None

    @property
    def model_detail(self) -> str | None:
        return monitor.detail if isinstance(monitor := self._feeder.monitor, QualityMonitor) else None

    @property
    def baseline_left_s(self) -> float | None:
        with self._feeder.lock:
            return monitor.baseline_left_s if isinstance(monitor := self._feeder.monitor, Monitor) else None

    @property
    def problems(self) -> list[str]:
        no_part = NO_PART if self._heart and (model := self.model) and model.heart is None else None
        return [*self.store.problems, *self._passed_over, *filter(None, [self._keeper.problem, no_part])]

    @property
    def t(self) -> float:
        return self._feeder.position.t

    def until_next_window(self, coming_s: float) -> float:
        return self._feeder.until_next_window(coming_s)

    def running_model(self) -> Model:
        return self._running().model

    def start(self, info: StreamInfo) -> None:
        """Begin a stream. The same amplifier coming back continues the one before, with its baseline."""
        if (old := self.info) and (old.channels, old.sfreq) == (info.channels, info.sfreq):
            return
        with self._changing:
            chosen = self._choose(info)
            if chosen.error and not (self._under_orders() or self._may_do_without()):
                raise chosen.error
            with self._feeder.lock:
                self._feeder.begin_stream(info)
                self._take_over(chosen, info)
            self._announce(chosen)

    def feed(self, event: SampleBlock | Gap) -> list[Decision]:
        with self._feeder.lock:
            monitor = self._feeder.monitor
            self.fed_for, began_s, failing = self.wearer, self._feeder.began_s, self.model
            decisions, failure = self._feeder.feed(event)
        if failure is not None and isinstance(monitor, Monitor):
            decisions += self._recover(monitor, failing, failure)
        if decisions and isinstance(monitor, Monitor) and monitor.profile() is not self._keeper.profile:
            self._keep_baseline()
        if began_s:
            return [replace(decision, t=decision.t + began_s) for decision in decisions]
        return decisions

    def feed_heart(self, report: HeartReport) -> None:
        with self._feeder.lock:
            self._feeder.feed_heart(report)

    def save_again(self) -> None:
        """Write what a failing disk did not take."""
        if self._changing.acquire(blocking=False):
            try:
                self.store.save()
                self._keeper.save_again()
            finally:
                self._changing.release()

    def retake_baseline(self) -> None:
        with self._feeder.lock:
            self._running().retake_baseline()

    def install(self, data: bytes, counter: tuple[str, int], for_wearer: str | None = None) -> dict[str, Any]:
        """Check a bundle and swap to it. Taken or refused, the order's counter is used up.

        `for_wearer` is the id of the one person whom the model is for.
        """
        info = self._stream()
        try:
            if self.wearer is not None and for_wearer not in (None, wearer_id(self.wearer)):
                raise Refusal("other_wearer", "The model is for another wearer. Set the wearer first.")
            model = self._choice.checked(data, info)
            with self._changing:
                previous = self.model_id
                if (running := self.model) and running.data == model.data:
                    self.store.note("deployed", model.id, None, counter)
                else:
                    name, personal = self.store.keep(model), for_wearer is not None or is_personal(model)
                    self._swap(model, name, partial(self.store.add, name, counter, personal=personal))
        except Refusal as refusal:
            self.decline(refusal, counter)
        _log.info("Deployed model %s, in place of %s.", model.id, previous or "none")
        return {"model": model.id, "previous": previous}

    def decline(self, refusal: Refusal, counter: tuple[str, int]) -> NoReturn:
        with self._changing:
            self.store.note("refused", None, str(refusal), counter)
        raise refusal

    def roll_back(self, leaving: str) -> dict[str, Any]:
        info = self._stream()
        with self._changing:
            if leaving != (self.model_id or ""):
                raise Refusal("changed", f"The model has just changed to {self.model_id}. Nothing was done.")
            if self._feeder.deployed is None:
                raise Refusal(
                    "no_previous", "There is no earlier model: this is the one the device started with."
                )
            chosen = self._choice.newest(self._earlier(), info, partial(self._new_monitor, info))
            model = chosen.result.model if chosen.result else None
            commit = partial(
                self._leave_for, chosen.deployed, model, f"Left {leaving} on request.", anyway=False
            )
            if model is not None:
                self._swap(model, chosen.deployed and chosen.deployed.name, commit)
            elif self._may_do_without():
                commit()
                with self._feeder.lock:
                    self._take_over(chosen, info)
            else:
                raise Refusal("no_previous", f"No earlier model can be used. {chosen.error}")
        _log.info("Rolled back from model %s to %s.", leaving, self.model_id or "none")
        return {"model": self.model_id, "previous": leaving}

    def set_wearer(self, name: str | None, their_models: Collection[str] = ()) -> dict[str, Any]:
        """Switch to this person's model and baseline. None is nobody in particular."""
        with self._changing:
            changed, history = not self._is_wearer(name), self.store.history()
            self.store.set_wearer(name, their_models)
            self._follow_the_store(history, new_wearer=changed)
            baseline = "new" if self._baselines.baseline_s else "none"
            if self._keeper.profile is not None and self.baseline_left_s is None:
                baseline = "saved"
            return {"wearer": name, "model": self.model_id, "baseline": baseline, "changed": changed}

    def store_check(self, wearer: str | None, model_id: str, score: float, when: str) -> dict[str, Any]:
        with self._changing:
            if not self._is_wearer(wearer) or model_id != self.model_id:
                raise Refusal("changed", "The wearer or the model has changed since. Run the check again.")
            self.store.store_check(model_id, score, when)
            return self.check()

    def check(self) -> dict[str, Any]:
        """Whether the model is known to work on the wearer, as `health` gives it."""
        model, model_id = self.model, self.model_id
        check = self.store.check(model_id)
        if self.store.is_personal(model_id) or (model is not None and is_personal(model)):
            return {"status": "personal", **check}
        return {"status": "not_checked" if check["score"] is None else "checked", **check}

    def erase_wearer(self, name: str, their_models: Collection[str] = ()) -> dict[str, Any]:
        """Delete their models, baseline and checks. If they are the wearer, nobody is from now on."""
        with self._changing:
            was_wearer, history = self._is_wearer(name), self.store.history()
            try:
                n_baselines = self._baselines.erase(name)
                n_models = self.store.erase(name, their_models)
            finally:
                left = was_wearer and self.store.wearer is None
                self._follow_the_store(
                    history, new_wearer=left or self._baselines.profile_is_of(name, self.wearer)
                )
        return {"models": n_models, "baselines": n_baselines, "was_wearer": was_wearer}

    def _is_wearer(self, name: str | None) -> bool:
        return (name and wearer_id(name)) == (self.wearer and wearer_id(self.wearer))

    def _under_orders(self) -> bool:
        """Whether the flags are not alone in saying which model and baseline to use."""
        return self.wearer is not None or bool(self.store.history())

    def _may_do_without(self) -> bool:
        return self._allow_no_model and self._choice.local_model is None

    def _stream(self) -> StreamInfo:
        if (info := self.info) is None:
            raise Refusal("no_stream", "The device has had no signal yet. Connect its amplifier.")
        return info

    def _running(self) -> Monitor:
        self._stream()
        if not isinstance(monitor := self._feeder.monitor, Monitor):
            raise Refusal("no_model", self.model_detail or "The device runs no model. Deploy one.")
        return monitor

    def _earlier(self) -> list[Deployed]:
        """The wearer's models before the one in use."""
        history = self.store.history()
        return history[
            : max((n for n, each in enumerate(history) if each.name == self._feeder.deployed), default=0)
        ]

    def _choose(self, info: StreamInfo) -> Chosen[Monitor]:
        return self._choice.newest(self.store.history(), info, partial(self._new_monitor, info))

    def _new_monitor(self, info: StreamInfo, model: Model) -> Monitor:
        new = partial(
            Monitor, model, info, baseline_s=self._baselines.baseline_s, hop_s=self._hop_s, heart=self._heart
        )
        try:
            return new(profile=self._keeper.profile)
        except InputError:
            # A `--profile` from other electrodes is a mistake in the flags, and must not be overwritten.
            if self._keeper.profile is None or not (self.has_stream or self._under_orders()):
                raise
        return new()

    def _take_over(self, chosen: Chosen[Monitor], info: StreamInfo) -> None:
        self._feeder.use(chosen.result, info, chosen.deployed and chosen.deployed.name)
        self._passed_over = chosen.failures

    def _announce(self, chosen: Chosen[Monitor]) -> None:
        if chosen.failures:
            self.store.note_for_this_run("rolled_back", self.model_id, chosen.failures[0])
        if (model := self.model) is None:
            _log.warning("%s", chosen.error)
        else:
            origin = (
                "deployed"
                if self._feeder.deployed
                else "from --model"
                if self._choice.local_model
                else "shipped"
            )
            _log.info("Model %s (%s) on %s.", model.id, origin, ", ".join(model.channels))
            if self._heart and model.heart is None:
                _log.warning("%s", NO_PART)

    def _follow_the_store(self, old_history: list[Deployed], *, new_wearer: bool) -> None:
        if new_wearer:
            self._keeper = self._baselines.keeper_for(self.store.wearer)
            _log.info("The wearer has changed.")
        same_models = [each.name for each in old_history] == [each.name for each in self.store.history()]
        if (info := self.info) is None or (same_models and not new_wearer):
            self.wearer = self.store.wearer
            return
        chosen = self._choose(info)
        with self._feeder.lock:
            self.wearer = self.store.wearer
            self._take_over(chosen, info)
        self._announce(chosen)

    def _keep_baseline(self) -> None:
        # Not during a change, which might file it under the next wearer. The next window tries again.
        if self._changing.acquire(blocking=False):
            try:
                if isinstance(self._feeder.monitor, Monitor):
                    self._keeper.keep(self._feeder.monitor.profile())
            finally:
                self._changing.release()

    def _swap(self, model: Model, deployed: str | None, commit: Callable[[], None]) -> None:
        """Keeps the baseline and the window in progress. If `commit` fails, the old model stays."""
        monitor, info = self._feeder.monitor, self._stream()
        if not isinstance(monitor, Monitor):
            with self._trying(model):
                first = self._new_monitor(info, model)
            commit()
            with self._feeder.lock:
                self._feeder.use(first, info, deployed)
            self._passed_over = []
            return
        old, old_deployed = monitor.model, self._feeder.deployed
        with self._trying(model), self._feeder.lock:
            monitor.swap_model(model)
            self._feeder.note_model(deployed)
        try:
            commit()
        except OSError:
            with self._feeder.lock:
                monitor.swap_model(old)
                self._feeder.note_model(old_deployed)
            raise
        self._passed_over = []

    @contextmanager
    def _trying(self, model: Model) -> Iterator[None]:
        try:
            with self.store.crashes.risking(model.id):
                yield
        except Exception as error:
            raise Refusal("unsuitable", explain(error)) from None

    def _leave_for(self, kept: Deployed | None, model: Model | None, why: str, *, anyway: bool) -> None:
        history = self.store.history()
        left = history[history.index(kept) + 1 :] if kept else history
        self.store.go_back(left, model.id if model else None, why, anyway=anyway)

    def _recover(self, monitor: Monitor, failing: Model | None, failure: str) -> list[Decision]:
        """Go back one model at a time until one scores the windows that are waiting."""

        def score_with(model: Model) -> list[Decision]:
            monitor.swap_model(model)
            return made_sound(monitor.drain())

        with self._changing, self._feeder.lock:
            if monitor is not self._feeder.monitor or monitor.model is not failing:
                return []  # An order came between. Its model scores what waits, with the next samples.
            why = f"{monitor.model.id} failed. {failure}"
            chosen = self._choice.newest(self._earlier(), monitor.info, score_with)
            if chosen.result is None:
                self._feeder.use(None, monitor.info, None)
            else:
                self._feeder.note_model(chosen.deployed and chosen.deployed.name)
            _log.warning("Model %s So %s is in use.", why, self.model_id or "none")
            self._leave_for(chosen.deployed, self.model, why, anyway=True)
        return chosen.result or []
