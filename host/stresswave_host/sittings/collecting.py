"""Fetches a sitting's recordings, and finds its takes in them."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from stresswave.control.recording_store import check_recording_name
from stresswave.errors import InputError
from stresswave.recordings import read
from stresswave.signal import WINDOW_S
from stresswave_host.deployment import RemoteDevice
from stresswave_host.sittings.journal import Journal, Note, Span, Take
from stresswave_host.sittings.manifests import write_tables
from stresswave_host.sittings.wearers import Wearer

MIN_SPAN_S = 2 * WINDOW_S
"""Wherever it starts, this holds one of the device's windows."""


def collect(
    wearer: Wearer,
    journal: Journal,
    device: RemoteDevice,
    on_progress: Callable[[float], None] = lambda _: None,
    *,
    just_ended: bool = False,
) -> None:
    """End the sitting's recording if it is still going, copy it, and write the manifests.

    The caller has claimed `wearer`. After a failure it can be called again, and carries on.
    """
    folder = wearer.sitting_folder(journal.id)
    if journal.outcome is None:
        journal.outcome = "interrupted"
        _note(journal, "The program that ran the sitting ended before it did. What was recorded is kept.")
    # With nobody to end it, a recording goes on into files that the journal has never heard of.
    ours = [
        file
        for file in device.recordings()
        if file.name in journal.files or file.name.endswith(f".{journal.file_label}.bdf")
    ]
    journal.files = sorted({*journal.files, *(file.name for file in ours)})
    if just_ended or any(file.open for file in ours):
        journal.files = sorted({*journal.files, *device.stop_recording()})
        if journal.was_recording:
            device.start_recording()
    journal.save(folder)

    def show(n_done: int, done: int, size: int) -> None:
        on_progress((n_done + done / max(size, 1)) / len(journal.files))

    on_device, spans = {file.name for file in device.recordings()}, []
    for index, name in enumerate(map(check_recording_name, journal.files)):
        if name in on_device:
            device.fetch(name, folder, partial(show, index))
        elif not (folder / name).exists():
            _note(journal, f"{name} is no longer on the device, so its blocks are missing.")
            continue
        try:
            recording = read(folder / name)
        except InputError as error:
            _note(journal, f"{name} is left out. {error}")
            continue
        onsets = {annotation.text: annotation.onset_s for annotation in recording.annotations}
        spans += place_takes(journal.takes, journal.markers, name, onsets, recording.duration_s)
    journal.spans = sorted(spans, key=lambda span: span.take)
    journal.save(folder)
    write_tables(folder, wearer, [journal])


def place_takes(
    takes: Sequence[Take],
    markers: Mapping[str, float],
    file: str,
    onsets: Mapping[str, float],
    duration_s: float,
) -> list[Span]:
    """What one file holds of the takes. `markers` are on the host's clock, and `onsets` on the file's.

    Each end of a take goes by the nearest marker in the file, which is its own unless that was lost.
    """
    anchors = [(host_s, onsets[label]) for label, host_s in markers.items() if label in onsets]
    if not anchors:
        return []

    def in_file(moment_s: float) -> float:
        host_s, onset_s = min(anchors, key=lambda anchor: abs(anchor[0] - moment_s))
        return round(min(max(onset_s + moment_s - host_s, 0.0), duration_s), 3)

    spans: list[Span] = []
    for index, take in enumerate(takes):
        start_s, end_s = max(in_file(take.start_s), spans[-1].end_s if spans else 0.0), in_file(take.end_s)
        if end_s - start_s >= MIN_SPAN_S:
            spans.append(Span(index, file, start_s, end_s))
    return spans


def _note(journal: Journal, text: str) -> None:
    if all(note.text != text for note in journal.notes):
        journal.notes.append(Note(max((take.end_s for take in journal.takes), default=0.0), text))
