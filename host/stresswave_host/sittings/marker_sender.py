"""Carries a sitting's markers to the device, and keeps the device recording, whatever the network does."""

import threading
from collections import deque
from collections.abc import Callable

from stresswave.errors import StresswaveError
from stresswave_host.deployment import NoAnswer, Refusal, RemoteDevice
from stresswave_host.sittings.journal import LABEL_PREFIX

_RETRY_S = 1.0
_LIST_EVERY_S = 2.0
"""A device may vanish at any time, and its files are fetched later by name."""


class MarkerSender:
    """Works on its own thread, so a stimulus never waits. A marker names its moment, so it may arrive late.

    `on_files` gets the names of the recordings that have appeared on the device since `start`.
    """

    def __init__(
        self,
        device: RemoteDevice,
        label: str,
        on_files: Callable[[list[str]], None],
        on_note: Callable[[str], None],
    ) -> None:
        self._device, self._label, self._on_files, self._on_note = device, label, on_files, on_note
        self._markers: deque[tuple[str, float]] = deque()
        self._earlier_files: set[str] = set()
        self._check_recording = self._list_files = self._closing = self._abandoned = False
        self._wake = threading.Event()
        self._thread = threading.Thread(target=self._work, name="markers", daemon=True)

    def start(self) -> bool:
        """Begin a recording of this sitting alone. Returns whether the device was recording already.

        What an abandoned sitting left running does not count: nobody wants that resumed afterwards.
        """
        was_recording = any(f".{LABEL_PREFIX}" not in name for name in self._device.stop_recording())
        self._earlier_files = {file.name for file in self._device.recordings()}
        self._device.start_recording(self._label)
        self._thread.start()
        return was_recording

    def mark(self, label: str, at: float) -> None:
        self._markers.append((label, at))
        self._wake.set()

    def check(self) -> None:
        """Make sure that the device is recording, and see into which files."""
        self._check_recording = self._list_files = True
        self._wake.set()

    def close(self, patience_s: float) -> None:
        """Deliver what is waiting, for at most `patience_s`."""
        self._closing = self._list_files = True
        self._wake.set()
        self._thread.join(patience_s)
        self._abandoned = True
        self._thread.join()

    def _work(self) -> None:
        while not self._abandoned:
            self._wake.clear()
            try:
                if self._check_recording and not self._closing:
                    self._resume()
                elif self._markers:
                    self._deliver()
                elif self._list_files:
                    self._report_files()
                elif self._closing:
                    return
                elif not self._wake.wait(_LIST_EVERY_S):
                    self._list_files = True
            except (StresswaveError, OSError):
                self._wake.wait(_RETRY_S)

    def _resume(self) -> None:
        self._check_recording = False
        try:
            if self._device.start_recording(self._label).get("started"):
                self._on_note("The device had stopped recording. It now records into a new file.")
        except NoAnswer:
            self._check_recording = True
            raise
        except Refusal as refusal:
            self._on_note(f"The device cannot record. {refusal}")

    def _deliver(self) -> None:
        label, at = self._markers[0]
        try:
            if not self._device.marker(label, at=at).get("recorded"):
                self.check()
        except Refusal as refusal:
            # The device has no signal for that moment. The takes around it are placed by other markers.
            if refusal.reason == "busy":
                raise
        self._markers.popleft()

    def _report_files(self) -> None:
        self._list_files = False
        try:
            files = self._device.recordings()
        except NoAnswer:
            self._list_files = True
            raise
        self._on_files([file.name for file in files if file.name not in self._earlier_files])
