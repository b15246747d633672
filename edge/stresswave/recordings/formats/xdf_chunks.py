"""An XDF file's chunks, checked against the limits and handed to pyxdf a batch at a time.

Given the whole file, pyxdf would hold every stream in memory, and believe any size that a damaged one claims.
"""

import io
import logging
import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from stresswave.errors import InputError
from stresswave.recordings import limits
from stresswave.recordings.contents import File, Values

MAGIC = b"XDF:"
STREAM_HEADER, SAMPLES, CLOCK_OFFSET = 2, 3, 4
BATCH_BYTES = 2**19

# pyxdf logs a traceback for damage that is reported here in a line.
logging.getLogger("pyxdf").addHandler(logging.NullHandler())
logging.getLogger("pyxdf").propagate = False


class Chunk(NamedTuple):
    """`data` is the whole chunk as stored, and `content` what follows the stream's id."""

    tag: int
    stream_id: int
    data: bytes
    content: bytes


def chunks(file: File) -> Iterator[Chunk | None]:
    """The chunks in order. A last None says that the rest of the file is cut off or damaged."""
    with file.open() as binary:
        position = len(binary.read(len(MAGIC)))
        while first := binary.read(1):
            length_bytes = binary.read(first[0]) if first[0] in (1, 4, 8) else b""
            length = int.from_bytes(length_bytes, "little")
            position += 1 + len(length_bytes) + length
            if length < 2 or position > file.size:
                yield None
                return
            if length > limits.MAX_PIECE_BYTES:
                raise InputError(
                    f"{file.name} has a chunk of {length / 2**20:,.0f} MB; the limit is "
                    f"{limits.MAX_PIECE_BYTES // 2**20} MB. Export it again in shorter chunks."
                )
            body = binary.read(length)
            tag, stream_id = (int.from_bytes(part, "little") for part in (body[:2], body[2:6]))
            yield Chunk(tag, stream_id, first + length_bytes + body, body[6:])


def clock_offset(chunk: Chunk) -> float | None:
    """What to add to the stream's stamps to get the recorder's time."""
    return float(struct.unpack("<dd", chunk.content)[1]) if len(chunk.content) == 16 else None


def n_samples(chunk: Chunk) -> int:
    """How many samples a chunk of samples claims to hold."""
    return int.from_bytes(chunk.content[1 : 1 + chunk.content[0]], "little") if chunk.content else 0


class Decoder:
    """Decodes one stream. `info` is its header as pyxdf gives it."""

    def __init__(self, header: Chunk, where: str) -> None:
        self._header, self._where = header.data, where
        self._waiting: list[bytes] = []
        self._n_bytes = 0
        self._last_s = 0.0
        self.info: dict[str, Any] = self._load()["info"]
        self.n_channels = int(self.info["channel_count"][0])
        self.sfreq = float(self.info["nominal_srate"][0])
        limits.check_columns(self.n_channels, where)

    def add(self, chunk: Chunk) -> bool:
        """Hold a chunk of samples. True when it is time to `take` them."""
        if n_samples(chunk) * (1 + self.n_channels) <= len(chunk.content):
            self._waiting.append(chunk.data)
            self._n_bytes += len(chunk.data)
        return self._n_bytes >= BATCH_BYTES

    def take(self) -> tuple[Values, Any]:
        """The stamps and the samples, (n_times, n_channels), of the chunks that are held."""
        stream = self._load()
        self._waiting, self._n_bytes = [], 0
        stamps: Values = stream["time_stamps"]
        # A sample with no stamp follows the one before it. pyxdf starts each batch from 0.
        from_zero = np.arange(1, len(stamps) + 1) / self.sfreq if self.sfreq > 0 else np.zeros(len(stamps))
        stamps[np.logical_and.accumulate(np.isclose(stamps, from_zero, rtol=0, atol=1e-7))] += self._last_s
        self._last_s = float(stamps[-1]) if len(stamps) else self._last_s
        return np.where(np.abs(stamps) < 1e12, stamps, np.nan), stream["time_series"]

    def _load(self) -> Any:
        import pyxdf

        batch = io.BytesIO(b"".join([MAGIC, self._header, *self._waiting]))
        try:
            return pyxdf.load_xdf(batch, synchronize_clocks=False, dejitter_timestamps=False)[0][0]
        except Exception:  # pyxdf passes on whatever its XML parser and numpy raise.
            raise InputError(f"{self._where} has a damaged XDF stream. Copy or export it again.") from None
