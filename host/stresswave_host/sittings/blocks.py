"""The course of a sitting or a check. A presenter (the page, or the terminal) says when it showed what."""

import secrets
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

from stresswave.client import Event, Health
from stresswave.errors import InputError
from stresswave_host.sittings.journal import Journal, Note, Take
from stresswave_host.sittings.link_watch import LinkWatch
from stresswave_host.sittings.plan import Block, Cue, feedback
from stresswave_host.sittings.wearers import Wearer

READY, RUNNING, RATING, SAVING, DONE = "ready", "running", "rating", "saving", "done"

PRESENTER_SILENCE_S = 8.0
ABANDONED_S = 900.0
_MAX_NOTES = 200


class OutOfTurn(InputError):
    """The sitting has moved on, through another window or because the presenter fell silent."""


class BlockRunner(ABC):
    """Any thread may call it. Moments (`at`) are on `time.monotonic()`."""

    kept = ""
    """What the wearer is told about their data when something ends early."""

    def __init__(
        self, wearer: Wearer, health: Health, task: str, plan: Sequence[Block], consent: str = ""
    ) -> None:
        now = datetime.now(UTC)
        self.wearer, self.plan, self.phase, self.position = wearer, plan, READY, 0
        self.journal = Journal(
            id=f"{now:%Y%m%d-%H%M%S}-{secrets.token_hex(2)}",
            wearer=wearer.name,
            device=health.device,
            task=task,
            started=now.astimezone().isoformat(timespec="seconds"),
            consent=consent,
            channels=list(health.channels),
            simulated=health.simulated,
        )
        self._watch = LinkWatch(health.device, health.run, recording=bool(consent))
        self._lock, self._ending = threading.RLock(), threading.Event()
        self._feedback: str | None = None
        self._zero = self._heard_at = time.monotonic()
        self._thread = threading.Thread(target=self._watch_presenter, name="sitting", daemon=True)

    def shown(self, block: int, cue: int, at: float) -> None:
        """A cue appeared. A block's first cue starts it."""
        with self._lock:
            current = self._expect(RUNNING if cue else READY, block)
            if not 0 <= cue < len(current.cues):
                raise InputError(f"Block {block} has no cue {cue}.")
            if cue == 0:
                start_s = self._seconds(at)
                self.journal.takes.append(Take(block, current.label, current.task, start_s, start_s))
                self.phase, self._feedback = RUNNING, None
                self._on_edge("start", at)
            self._on_cue(current.cues[cue], at)
            self.still_showing(block, at)

    def still_showing(self, block: int, at: float) -> None:
        """Called about once a second. If the calls cease, the block counts as far as the last one."""
        with self._lock:
            self._expect(RUNNING, block)
            take = self.journal.takes[-1]
            take.end_s = max(take.end_s, self._seconds(at))
            self._on_change()

    def ended(self, block: int, at: float, *, complete: bool) -> None:
        with self._lock:
            self.still_showing(block, at)
            self._end_take(None if complete else "the page was reloaded, closed or hidden")

    def rate(self, block: int, ratings: Mapping[str, int], answer: int | None = None) -> None:
        """Any rating may be left out."""
        with self._lock:
            current = self._expect(RATING, block)
            if not all(
                name in current.scales and type(value) is int and 1 <= value <= 9
                for name, value in ratings.items()
            ):
                raise InputError(f"Rate {' and '.join(current.scales)} with whole numbers from 1 to 9.")
            take = self.journal.takes[-1]
            take.ratings = dict(ratings)
            if current.question and answer is not None and take.complete:
                take.answer, self._feedback = answer, feedback(current, answer)
            self._advance()

    def stop(self, at: float | None = None, *, why: str | None = None) -> None:
        """End now. `why` is for an end that the wearer did not choose."""
        with self._lock:
            if self.phase == RUNNING:
                if at is not None:
                    self.still_showing(self.position, at)
                self._on_edge("end", self._zero + self.journal.takes[-1].end_s)
            if self.phase not in (SAVING, DONE):
                self._finish("interrupted" if why else "stopped")
                self._note(f"{why or 'Stopped on request.'} {self.kept}".strip())

    def wait(self, timeout_s: float | None = None) -> None:
        """Until the result has been saved."""
        self._thread.join(timeout_s)

    def observe(self, event: Event) -> None:
        """Take each event from the broker."""
        with self._lock:
            if not self._ending.is_set():
                notes = self._watch.notes(event)
                for text in notes:
                    self._note(text)
                self._on_event(event, noted=bool(notes))

    def view(self) -> dict[str, Any]:
        with self._lock:
            takes = self.journal.takes
            return {
                **self.journal.summary(),
                "phase": self.phase,
                "position": self.position,
                "plan": [{"label": block.label, "duration_s": block.duration_s} for block in self.plan],
                "block": asdict(self.plan[self.position]),
                "cut_short": bool(takes) and takes[-1].block == self.position and not takes[-1].complete,
                "trouble": None if self._ending.is_set() else self._watch.trouble,
                "feedback": self._feedback,
            }

    @abstractmethod
    def _on_event(self, event: Event, *, noted: bool) -> None: ...

    @abstractmethod
    def _conclude(self) -> None:
        """Runs on the runner's own thread, after the last block or a stop."""

    def _on_edge(self, edge: str, at: float) -> None:  # noqa: B027
        """The latest take has its `start` or its `end`."""

    def _on_cue(self, cue: Cue, at: float) -> None:  # noqa: B027
        """A cue is on the screen."""

    def _on_change(self) -> None:  # noqa: B027
        """The journal has changed."""

    def _expect(self, phase: str, block: int) -> Block:
        if (self.phase, self.position) != (phase, block):
            raise OutOfTurn(f"The sitting has moved on: it is {self.phase}, at block {self.position + 1}.")
        self._heard_at = time.monotonic()
        return self.plan[block]

    def _end_take(self, cut_by: str | None) -> None:
        take, block = self.journal.takes[-1], self.plan[self.position]
        self._on_edge("end", self._zero + take.end_s)
        take.complete, self.phase = cut_by is None, RATING
        if cut_by:
            shown_s = take.end_s - take.start_s
            if shown_s < block.duration_s / 2:
                self.phase = READY
            again = "The block comes again." if self.phase == READY else ""
            cut = f"Block {self.position + 1} was cut short after {shown_s:.0f} s: {cut_by}."
            self._note(" ".join(filter(None, (cut, self.kept, again))))
        if self.phase == RATING and not (block.scales or block.question):
            self._advance()
        self._on_change()

    def _advance(self) -> None:
        if self.position + 1 < len(self.plan):
            self.phase, self.position = READY, self.position + 1
            self._on_change()
        else:
            self._finish("complete")

    def _finish(self, outcome: str) -> None:
        self.journal.outcome, self.phase = outcome, SAVING
        self._ending.set()
        self._on_change()

    def _watch_presenter(self) -> None:
        while not self._ending.wait(0.5):
            with self._lock:
                silent_s = time.monotonic() - self._heard_at
                if self.phase == RUNNING and silent_s > PRESENTER_SILENCE_S:
                    self._end_take("the page fell silent")
                elif silent_s > ABANDONED_S:
                    self.stop(why=f"Ended after {ABANDONED_S / 60:g} minutes with nobody there.")
        try:
            self._conclude()
        finally:
            self.phase = DONE

    def _note(self, text: str) -> None:
        with self._lock:
            notes = [*self.journal.notes, Note(self._seconds(time.monotonic()), text)]
            self.journal.notes = notes[-_MAX_NOTES:]
            self._on_change()

    def _seconds(self, at: float) -> float:
        return round(at - self._zero, 4)
