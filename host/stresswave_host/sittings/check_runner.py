"""A check in progress. It scores the states that the device publishes, so no EEG is recorded or copied."""

import time
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from stresswave.client import Event, Health, State
from stresswave.errors import StresswaveError
from stresswave.signal import WINDOW_S
from stresswave_host.deployment import RemoteDevice
from stresswave_host.sittings.blocks import RUNNING, BlockRunner
from stresswave_host.sittings.checks import Check, CheckedBlock
from stresswave_host.sittings.plan import CHECK, STRESS, Block
from stresswave_host.sittings.wearers import Wearer

_LEAST_CLEAN_SHARE = 1 / 3


class CheckRunner(BlockRunner):
    """At the end there is a `result`, or a `failure` that says why not.

    With a `device`, the score is stored there too, for its `health`.
    """

    def __init__(
        self, wearer: Wearer, device: RemoteDevice | None, health: Health, plan: Sequence[Block]
    ) -> None:
        super().__init__(wearer, health, CHECK, plan)
        self.result: Check | None = None
        self.failure: str | None = None
        self._device, self._health = device, health
        self._windows: dict[int, list[float | None]] = defaultdict(list)
        self._models: set[str | None] = set()
        self._first: tuple[str, float] | None = None
        self._thread.start()

    def view(self) -> dict[str, Any]:
        return super().view() | {"check": self.result and self.result.as_dict(), "failure": self.failure}

    def _on_edge(self, edge: str, at: float) -> None:
        self._first = None
        if edge == "start":
            self._windows[self.position].clear()

    def _on_event(self, event: Event, *, noted: bool) -> None:
        if isinstance(event, Health) and event.device == self.journal.device:
            self._health = event
        if not isinstance(event, State) or event.device != self.journal.device or event.late:
            return
        block, takes = self.plan[self.position], self.journal.takes
        if self.phase != RUNNING or self._seconds(time.monotonic()) > takes[-1].start_s + block.duration_s:
            return
        # The first state to arrive began before the block did, and so did any that overlaps it.
        if self._first is None or self._first[0] != event.run:
            self._first = (event.run, event.t)
        elif event.t - self._first[1] >= WINDOW_S - 1e-3:
            self._windows[self.position].append(event.p_window)
            self._models.add(event.model)

    def _conclude(self) -> None:
        self.failure = self._why_no_score()
        if self.failure:
            return
        check = self.result = self._check()
        try:
            check.save(self.wearer)
        except OSError as error:
            self._note(f"The result could not be saved on this computer: {error.strerror}.")
        try:
            if self._device is not None:
                self._device.store_check(self.wearer.name, check.model, check.score)
        except StresswaveError as error:
            self._note(f"The device has not stored the score. {error}")

    def _clean(self, index: int) -> list[float]:
        return [p for p in self._windows[index] if p is not None]

    def _why_no_score(self) -> str | None:
        if self.journal.outcome != "complete":
            return "The check ended early, so there is no score."
        for index, block in enumerate(self.plan):
            expected = max(block.duration_s / WINDOW_S - 1, len(self._windows[index]))
            if (n_clean := len(self._clean(index))) < _LEAST_CLEAN_SHARE * expected:
                return (
                    f"Block {index + 1} had {n_clean} clean windows of about {expected:.0f}, too few for a "
                    "score. Fit the headset again, sit still, and repeat the check."
                )
        if self._models != {self._health.model} or self._health.model is None:
            return "The model changed during the check, so there is no score. Repeat the check."
        return None

    def _check(self) -> Check:
        journal, health = self.journal, self._health
        ratings = [take.ratings.get("stress") for take in journal.takes if take.label == STRESS]
        return Check(
            id=journal.id,
            wearer=journal.wearer,
            device=journal.device,
            made=journal.started,
            model=str(health.model),
            model_name=health.model_name,
            model_date=health.model_date,
            simulated=journal.simulated,
            blocks=[CheckedBlock(b.label, b.title, self._clean(n)) for n, b in enumerate(self.plan)],
            n_rejected=sum(windows.count(None) for windows in self._windows.values()),
            rating=ratings[-1],
        )
