"""A sitting in progress. A presenter (the page, or the terminal) shows the cues and says when it did."""

import secrets
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from dataclasses import asdict
from datetime import UTC, datetime
from typing import Any

from stresswave.client import Event, Health
from stresswave.errors import InputError, StresswaveError
from stresswave.mqtt.payloads import printable
from stresswave_host.deployment import RemoteDevice
from stresswave_host.sittings.collecting import collect
from stresswave_host.sittings.journal import Journal, Note, Take
from stresswave_host.sittings.link_watch import LinkWatch
from stresswave_host.sittings.marker_sender import MarkerSender
from stresswave_host.sittings.plan import Block, feedback
from stresswave_host.sittings.wearers import Wearer

READY, RUNNING, RATING, SAVING, DONE = "ready", "running", "rating", "saving", "done"

CONSENT = (
    "I agree to have my EEG and my ratings recorded, on the device and on this computer, to train a model "
    "of my own. I know that the tasks are meant to be stressful, that I can stop at any time, and that I "
    "can delete my data afterwards."
)

PRESENTER_SILENCE_S = 8.0
ABANDONED_S = 900.0
_DELIVERY_PATIENCE_S = 20.0
_MAX_NOTES = 200
_MAX_MARKER = 150


class OutOfTurn(InputError):
    """The sitting has moved on, through another window or because the presenter fell silent."""


class SittingRunner:
    """Creating it starts the recording; the wearer must have agreed to CONSENT. Any thread may call it.

    Moments (`at`) are on `time.monotonic()`. Each change is on the disk before the call returns.
    """

    def __init__(
        self, wearer: Wearer, device: RemoteDevice, health: Health, task: str, plan: Sequence[Block]
    ) -> None:
        now = datetime.now(UTC)
        self.wearer, self.plan, self.phase, self.position = wearer, plan, READY, 0
        self.journal = Journal(
            id=f"{now:%Y%m%d-%H%M%S}-{secrets.token_hex(2)}",
            wearer=wearer.name,
            device=device.id,
            task=task,
            started=now.astimezone().isoformat(timespec="seconds"),
            consent=CONSENT,
            channels=list(health.channels),
            simulated=health.simulated,
        )
        self._device, self._watch = device, LinkWatch(device.id, health.run)
        self._marker_sender = MarkerSender(device, self.journal.file_label, self._add_files, self._note)
        self._lock, self._ending = threading.RLock(), threading.Event()
        self._feedback: str | None = None
        self._fetched_share = 0.0
        with ExitStack() as claim:
            claim.enter_context(wearer.claimed())
            self._save()
            try:
                self.journal.was_recording = self._marker_sender.start()
            except StresswaveError:
                wearer.discard_sitting(self.journal.id)
                raise
            self._claim = claim.pop_all()
        self._zero = self._heard_at = time.monotonic()
        self._thread = threading.Thread(target=self._oversee, name="sitting", daemon=True)
        self._thread.start()
        self._marker_sender.check()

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
                self._anchor("start", at)
            if text := current.cues[cue].marker:
                self._marker_sender.mark(printable(text, _MAX_MARKER), at)
            self.still_showing(block, at)

    def still_showing(self, block: int, at: float) -> None:
        """Called about once a second. If the calls cease, the block counts as far as the last one."""
        with self._lock:
            self._expect(RUNNING, block)
            take = self.journal.takes[-1]
            take.end_s = max(take.end_s, self._seconds(at))
            self._save()

    def ended(self, block: int, at: float, *, complete: bool) -> None:
        with self._lock:
            self.still_showing(block, at)
            self._end_take(None if complete else "the page was reloaded, closed or hidden")

    def rate(self, block: int, ratings: Mapping[str, int], answer: int | None = None) -> None:
        """Any rating may be left out. After the last block, the sitting is saved."""
        with self._lock:
            current = self._expect(RATING, block)
            if not all(name in current.scales and value in range(1, 10) for name, value in ratings.items()):
                raise InputError(f"Rate {' and '.join(current.scales)} with whole numbers from 1 to 9.")
            take = self.journal.takes[-1]
            take.ratings = dict(ratings)
            if current.question and answer is not None and take.complete:
                take.answer, self._feedback = answer, feedback(current, answer)
            if self.position + 1 < len(self.plan):
                self.phase, self.position = READY, self.position + 1
                self._save()
            else:
                self._finish("complete")

    def stop(self, at: float | None = None, *, why: str | None = None) -> None:
        """End now, and keep what has been recorded. `why` is for an end that the wearer did not choose."""
        with self._lock:
            if self.phase == RUNNING:
                if at is not None:
                    self.still_showing(self.position, at)
                self._anchor("end", self._zero + self.journal.takes[-1].end_s)
            if self.phase not in (SAVING, DONE):
                self._finish("interrupted" if why else "stopped")
                self._note(why or "Stopped on request. What was recorded is kept.")

    def wait(self, timeout_s: float | None = None) -> None:
        """Until the sitting has been saved."""
        self._thread.join(timeout_s)

    def observe(self, event: Event) -> None:
        """Take each event from the broker."""
        with self._lock:
            if self._ending.is_set():
                return
            notes = self._watch.notes(event)
            for text in notes:
                self._note(text)
            if notes or (
                isinstance(event, Health) and event.device == self._device.id and not event.recording
            ):
                self._marker_sender.check()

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
                "fetched_share": self._fetched_share,
            }

    def _expect(self, phase: str, block: int) -> Block:
        if (self.phase, self.position) != (phase, block):
            raise OutOfTurn(f"The sitting has moved on: it is {self.phase}, at block {self.position + 1}.")
        self._heard_at = time.monotonic()
        return self.plan[block]

    def _end_take(self, cut_by: str | None) -> None:
        take, block = self.journal.takes[-1], self.plan[self.position]
        self._anchor("end", self._zero + take.end_s)
        take.complete, self.phase = cut_by is None, RATING
        if cut_by:
            shown_s = take.end_s - take.start_s
            if shown_s < block.duration_s / 2:
                self.phase = READY
            again = ", and the block comes again" if self.phase == READY else ""
            self._note(
                f"Block {self.position + 1} was cut short after {shown_s:.0f} s: {cut_by}. "
                f"What was recorded is kept{again}."
            )
        self._save()

    def _anchor(self, edge: str, at: float) -> None:
        take = self.journal.takes[-1]
        label = (
            f"{edge} {take.label} {take.task} (take {len(self.journal.takes)} of sitting {self.journal.id})"
        )
        self.journal.markers[label] = self._seconds(at)
        self._marker_sender.mark(label, at)
        self._marker_sender.check()

    def _finish(self, outcome: str) -> None:
        self.journal.outcome, self.phase = outcome, SAVING
        self._ending.set()
        self._save()

    def _oversee(self) -> None:
        while not self._ending.wait(0.5):
            with self._lock, suppress(OSError):
                silent_s = time.monotonic() - self._heard_at
                if self.phase == RUNNING and silent_s > PRESENTER_SILENCE_S:
                    self._end_take("the page fell silent")
                elif silent_s > ABANDONED_S:
                    self.stop(
                        why=f"Ended after {ABANDONED_S / 60:g} minutes with nobody there. The rest is kept."
                    )
        try:
            with self._claim:
                self._marker_sender.close(_DELIVERY_PATIENCE_S)
                self._fetch()
        finally:
            self.phase = DONE

    def _fetch(self) -> None:
        try:
            collect(self.wearer, self.journal, self._device, self._show_progress, just_ended=True)
        except (StresswaveError, OSError) as error:
            self._note(f"The recording is still on the device, and is fetched when you retrain. {error}")

    def _show_progress(self, share: float) -> None:
        self._fetched_share = share

    def _add_files(self, names: list[str]) -> None:
        with self._lock:
            if not set(names) <= set(self.journal.files):
                self.journal.files = sorted({*self.journal.files, *names})
                self._save()

    def _note(self, text: str) -> None:
        # A full disk must not keep the note from the screen.
        with self._lock, suppress(OSError):
            self.journal.notes = [*self.journal.notes, Note(self._seconds(time.monotonic()), text)][
                -_MAX_NOTES:
            ]
            self._save()

    def _seconds(self, at: float) -> float:
        return round(at - self._zero, 4)

    def _save(self) -> None:
        self.journal.save(self.wearer.sitting_folder(self.journal.id))
