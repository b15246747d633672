"""How large a recording may be. Each limit is far above real use, and is checked before the work is done."""

from stresswave.choices import MAX_SFREQ
from stresswave.errors import InputError
from stresswave.stream import MAX_CHANNELS

MAX_COLUMNS = 2 * MAX_CHANNELS
MAX_LINE_CHARS = 65_536
MAX_PIECE_BYTES = 32 * 2**20
"""One EDF record or XDF chunk."""

MAX_UNPACKED_BYTES = 16 * 2**30
ALWAYS_UNPACKED_BYTES = 16 * 2**20
MAX_PACKING_RATIO = 100
"""Mind Monitor's files, which repeat most of each row, pack by about 15."""

MAX_SPAN_DAYS = 31
MAX_GAPS = 200_000
MAX_ANNOTATIONS = 100_000
MAX_FILLER_BYTES = 2**30
"""The NaNs that stand for gaps when a whole recording is asked for as one array."""

PIECE_VALUES = 2**18
"""Readers aim to hand over about this many numbers at a time."""


def check_columns(n_columns: int, where: str) -> None:
    if n_columns > MAX_COLUMNS:
        raise InputError(
            f"{where} has {n_columns:,} channels or columns; the limit is {MAX_COLUMNS}. "
            "Export fewer, with one column for each channel and one row for each sample."
        )


def check_sfreq(sfreq: float, where: str) -> None:
    if not 0 < sfreq <= MAX_SFREQ:
        raise InputError(
            f"{where} has a sampling rate of {sfreq:g} Hz; it must be above 0, and the limit is "
            f"{MAX_SFREQ:g} Hz. Check --sfreq, or export at a lower rate."
        )


def check_unpacked(n_bytes: int, n_packed: int, where: str) -> None:
    limit = min(MAX_UNPACKED_BYTES, max(ALWAYS_UNPACKED_BYTES, MAX_PACKING_RATIO * n_packed))
    if n_bytes > limit:
        raise InputError(
            f"{where} unpacks to over {limit / 2**20:,.0f} MB, the limit for what it holds packed. "
            "If it really is a recording, unpack it first."
        )


def check_gaps(n_gaps: int, where: str) -> None:
    if n_gaps > MAX_GAPS:
        raise InputError(f"{where} has over {MAX_GAPS:,} gaps, which is the limit. Split the recording.")


def check_span(span_s: float, where: str) -> None:
    if not span_s <= MAX_SPAN_DAYS * 86_400:
        raise InputError(
            f"{where} spans {span_s / 86_400:.4g} days with its gaps; the limit is {MAX_SPAN_DAYS}. "
            "Check its time stamps, or split the recording."
        )
