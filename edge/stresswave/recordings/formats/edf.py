"""EDF, EDF+, BDF and BDF+.

edfio and MNE, which the tests compare with, cannot stand in here: edfio holds a whole BDF in memory, and MNE
joins the parts of an EDF+D as if there were no gaps.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import PurePath

import numpy as np
from numpy.typing import NDArray

from stresswave.errors import InputError
from stresswave.heart.stored import StoredHeart, from_text
from stresswave.recordings import kinds, limits
from stresswave.recordings.contents import Column, Contents, File, Options, Stream, Values
from stresswave.recordings.formats import openbci_bdf, unicorn
from stresswave.recordings.formats.edf_header import BDF_MARK, Header, SignalHeader, read_header
from stresswave.recordings.timeline import annotated_gaps
from stresswave.stream import GAP_ANNOTATION
from stresswave.tables.decoding import decode_text

_START = re.compile(rb"0[ \0]{7}.{160}[\d ]{2}\D[\d ]{2}\D.{10} *\d+[ \0]", re.DOTALL)
_ANNOTATION_LIST = re.compile(rb"([+-]\d{1,12}(?:\.\d*)?)(?:\x15(\d{1,12}(?:\.\d*)?)?)?\x14([^\0]*)")
_EVIDENCE_RECORDS = 120
_GUI_PAUSE_S = 3
"""The OpenBCI GUI stamps a record with the whole second of its arrival, so a shorter wait says nothing."""


def recognises(file: File) -> bool:
    is_plain = file.head.startswith(b"0       ") and b"\n" not in file.head[:256] and len(file.head) >= 256
    return file.head.startswith(BDF_MARK) or is_plain or _START.match(file.head) is not None


def read(file: File, options: Options) -> Contents:
    with file.open() as binary:
        header = read_header(binary, file.name)
    contents = Contents(
        ("BDF" if header.width == 3 else "EDF") + header.variant,
        started=header.started,
        simulated="simulated" in header.description.lower(),
    )
    groups: dict[int, list[SignalHeader]] = {}
    for signal in header.signals:
        if signal.n_samples and not signal.is_annotations:
            groups.setdefault(signal.n_samples, []).append(signal)
    if not groups or not header.record_s:
        raise InputError(f"{file.name} holds annotations or a header, but no signals. Give the recording.")
    n_records = _count_records(file, header, contents)
    onsets = _read_annotations(file, header, n_records, contents)
    repair, faulty = _find_repair(file, header, n_records), openbci_bdf.inputs_of(header)
    if repair:
        (contents.note if repair.gain else contents.warn)(repair.note)
    if header.started and header.started.year in (1969, 1970):
        contents.note(
            "The date is that of a clock that was never set. Times within the recording still hold."
        )
    for n_samples, signals in groups.items():
        if repair and repair.gain:
            signals = [
                replace(each, gain=repair.gain, offset=0.0) if each in faulty else each for each in signals
            ]
        sfreq = round(n_samples / header.record_s, 9)
        start_s = onsets[0][1] if onsets else 0.0
        skips = _skips(onsets, n_samples, sfreq)
        missing = annotated_gaps(contents.annotations, start_s, sfreq, skips)
        columns = [
            Column(
                signal.label,
                kinds.kind_of(signal.label) if signal.gain else kinds.OTHER,
                signal.unit,
                missing,
            )
            for signal in signals
        ]
        if sfreq == unicorn.SFREQ:
            unicorn.name_sites(columns, PurePath(file.name).name)
        load = partial(_load, file, header, n_records, signals, bool(repair and repair.reverses_bits))
        n_stored = n_records * n_samples
        contents.streams.append(
            Stream(columns, sfreq, n_stored, load, skips, start_s, from_counts=bool(repair))
        )
        if unscaled := [signal.label for signal in signals if not signal.gain]:
            contents.note(f"The header gives no scale for {', '.join(unscaled)}, so they are left out.")
    contents.annotations = [note for note in contents.annotations if note.text != GAP_ANNOTATION]
    return contents


def _count_records(file: File, header: Header, contents: Contents) -> int:
    present = (file.size - header.n_bytes) // header.record_bytes
    if header.n_records > present:
        contents.note(f"The header claims {header.n_records:,} records, but the file ends after {present:,}.")
    elif header.n_records < present:
        # Recorders write the count last, or now and then. What follows it is real.
        contents.note(f"The header counts {max(header.n_records, 0):,} records; all {present:,} were read.")
    return present


def _records(file: File, header: Header, n_records: int) -> Iterator[NDArray[np.uint8]]:
    """Whole records, a few at a time, shaped (n_records, record_bytes)."""
    step = max(1, limits.PIECE_VALUES * header.width // header.record_bytes)
    with file.open() as binary:
        binary.seek(header.n_bytes)
        for first in range(0, n_records, step):
            size = min(step, n_records - first) * header.record_bytes
            if len(data := binary.read(size)) < size:
                raise InputError(f"{file.name} became shorter while it was being read. Try again.")
            yield np.frombuffer(data, np.uint8).reshape(-1, header.record_bytes)


def _bytes_of(signal: SignalHeader, records: NDArray[np.uint8], width: int) -> NDArray[np.uint8]:
    return records[:, signal.start : signal.start + width * signal.n_samples]


def _digital(signals: Sequence[SignalHeader], records: NDArray[np.uint8], width: int) -> NDArray[np.int32]:
    """The stored values, (n_signals, n_times), of signals of one rate."""
    # Each sample goes into the top of 32 bits, so that a shift down extends its sign.
    padded = np.zeros((len(signals), len(records) * signals[0].n_samples, 4), np.uint8)
    for row, signal in enumerate(signals):
        padded[row, :, 4 - width :] = _bytes_of(signal, records, width).reshape(-1, width)
    return padded.view(np.dtype("<i4"))[..., 0] >> 8 * (4 - width)


def _load(
    file: File,
    header: Header,
    n_records: int,
    signals: Sequence[SignalHeader],
    reverses_bits: bool,
    indices: Sequence[int],
) -> Iterator[Values]:
    picked = [signals[index] for index in indices]
    gains, offsets = np.array([(signal.gain, signal.offset) for signal in picked]).T[..., None]
    for records in _records(file, header, n_records):
        mended = openbci_bdf.REVERSED_BITS[records] if reverses_bits else records
        yield _digital(picked, mended, header.width) * gains + offsets


def _find_repair(file: File, header: Header, n_records: int) -> openbci_bdf.Repair | None:
    if not n_records or not (inputs := openbci_bdf.inputs_of(header)):
        return None
    records = next(_records(file, header, min(n_records, _EVIDENCE_RECORDS)))
    stored, reversed_ = (_digital(inputs, each, 3) for each in (records, openbci_bdf.REVERSED_BITS[records]))
    motion = [_digital([each], records, 3)[0] for each in header.signals if each.transducer == "MEMS"]
    return openbci_bdf.find_repair(header, stored, reversed_, np.concatenate([stored[0, :0], *motion]))


def _read_annotations(
    file: File, header: Header, n_records: int, contents: Contents
) -> list[tuple[int, float]]:
    """Add the annotations to `contents`. Returns (record, onset) for the first and each after a jump."""
    onsets: list[tuple[int, float]] = []
    if not any(signal.is_annotations for signal in header.signals):
        return onsets
    slack_s = header.record_s / max(each.n_samples for each in header.signals if not each.is_annotations) / 2
    is_gui, last_s = bool(openbci_bdf.inputs_of(header)), 0.0
    for index, lists in enumerate(_annotation_lists(file, header, n_records)):
        for position, (onset, duration, texts) in enumerate(lists):
            if position == 0 and texts[:1] in (b"\x14", b""):
                due_s = onsets[-1][1] + (index - onsets[-1][0]) * header.record_s if onsets else 0.0
                waited_s, last_s = float(onset) - last_s - header.record_s, float(onset)
                if not onsets:
                    onsets.append((0, float(onset) - index * header.record_s))
                elif is_gui and waited_s >= _GUI_PAUSE_S:
                    onsets.append((index, due_s + waited_s))
                elif header.variant == "+D" and abs(float(onset) - due_s) > slack_s:
                    onsets.append((index, float(onset)))
                    limits.check_gaps(len(onsets), file.name)
                    if float(onset) < due_s:
                        contents.note("Some records overlap in time. They are read one after the other.")
            for text in _texts(texts):
                if (reported := from_text(0.0, text)) is None:
                    contents.annotate(float(onset), float(duration or 0), text)
                elif contents.heart is None:
                    contents.heart = StoredHeart(reported[0], partial(_notes, file, header, n_records))
                    contents.note(f"It holds a heart sensor's reports, for --heart {reported[0]}.")
    return onsets


def _annotation_lists(file: File, header: Header, n_records: int) -> Iterator[list[tuple[bytes, ...]]]:
    """For each record, the onset, the duration and the texts of each of its lists."""
    channels = [signal for signal in header.signals if signal.is_annotations]
    for records in _records(file, header, n_records):
        for record in records:
            data = b"\0".join(_bytes_of(signal, record[None], header.width).tobytes() for signal in channels)
            # Nihon Kohden leaves out the NUL after a record's own time.
            yield _ANNOTATION_LIST.findall(data.replace(b"\x14\x14+", b"\x14\x14\0+"))


def _texts(texts: bytes) -> list[str]:
    return [decode_text(text).strip() for text in texts.split(b"\x14") if text]


def _notes(file: File, header: Header, n_records: int) -> Iterator[tuple[float, str]]:
    """Read anew each time: with a report for each second, a long recording has too many to hold."""
    for lists in _annotation_lists(file, header, n_records):
        yield from ((float(onset), text) for onset, _, texts in lists for text in _texts(texts))


def _skips(onsets: Sequence[tuple[int, float]], n_samples: int, sfreq: float) -> list[tuple[int, int]]:
    skips, n_skipped = [], 0
    for record, onset_s in onsets[1:]:
        if (n_new := round((onset_s - onsets[0][1]) * sfreq) - record * n_samples - n_skipped) > 0:
            skips.append((record * n_samples, n_new))
            n_skipped += n_new
    return skips
