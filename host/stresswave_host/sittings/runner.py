"""A sitting in progress: the device records, and each block is marked in its file."""

import time
from collections.abc import Sequence
from contextlib import ExitStack
from typing import Any

from stresswave.client import Event, Health
from stresswave.errors import StresswaveError
from stresswave.mqtt.payloads import printable
from stresswave_host.deployment import RemoteDevice
from stresswave_host.sittings.blocks import BlockRunner
from stresswave_host.sittings.collecting import collect
from stresswave_host.sittings.marker_sender import MarkerSender
from stresswave_host.sittings.plan import Block, Cue
from stresswave_host.sittings.wearers import Wearer

CONSENT = (
    "I agree to have my EEG and my ratings recorded, on the device and on this computer, to train a model "
    "of my own. I know that the tasks are meant to be stressful, that I can stop at any time, and that I "
    "can delete my data afterwards."
)

_DELIVERY_PATIENCE_S = 20.0
_MAX_MARKER = 150


class SittingRunner(BlockRunner):
    """Creating it starts the recording; the wearer must have agreed to CONSENT.

    Each change is on the disk before the call returns. If the disk fails, the sitting goes on and says so.
    """

    kept = "What was recorded is kept."

    def __init__(
        self, wearer: Wearer, device: RemoteDevice, health: Health, task: str, plan: Sequence[Block]
    ) -> None:
        super().__init__(wearer, health, task, plan, CONSENT)
        self._device, self._folder = device, wearer.sitting_folder(self.journal.id)
        self._marker_sender = MarkerSender(device, self.journal.file_label, self._add_files, self._note)
        self._fetched_share = 0.0
        self._disk_problem: str | None = None
        with ExitStack() as claim:
            claim.enter_context(wearer.claimed())
            self.journal.save(self._folder)
            try:
                self.journal.was_recording = self._marker_sender.start()
            except StresswaveError:
                wearer.discard_sitting(self.journal.id)
                raise
            self._claim = claim.pop_all()
        self._zero = self._heard_at = time.monotonic()
        self._thread.start()
        self._marker_sender.check()

    def view(self) -> dict[str, Any]:
        view = super().view()
        return view | {"fetched_share": self._fetched_share, "trouble": self._disk_problem or view["trouble"]}

    def _on_event(self, event: Event, *, noted: bool) -> None:
        if noted or (isinstance(event, Health) and event.device == self._device.id and not event.recording):
            self._marker_sender.check()

    def _on_edge(self, edge: str, at: float) -> None:
        take = self.journal.takes[-1]
        label = (
            f"{edge} {take.label} {take.task} (take {len(self.journal.takes)} of sitting {self.journal.id})"
        )
        self.journal.markers[label] = self._seconds(at)
        self._marker_sender.mark(label, at)
        self._marker_sender.check()

    def _on_cue(self, cue: Cue, at: float) -> None:
        if cue.marker:
            self._marker_sender.mark(printable(cue.marker, _MAX_MARKER), at)

    def _on_change(self) -> None:
        try:
            self.journal.save(self._folder)
            self._disk_problem = None
        except OSError as error:
            self._disk_problem = (
                f"The blocks cannot be saved on this computer: {error.strerror}. "
                "Free some space before the sitting ends, or they are lost."
            )

    def _conclude(self) -> None:
        with self._claim:
            self._marker_sender.close(_DELIVERY_PATIENCE_S)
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
                self._on_change()
