"""Keeps features and finished results on disk, so that an interrupted comparison carries on."""

import hashlib
import io
import json
import os
import shutil
import zipfile
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from stresswave.files import write_atomically
from stresswave.version import __version__
from stresswave_host.datasets.manifest import Segment

FORMAT = 2
"""It is part of a folder's name, so another release never reads this one's files."""


def default_cache_dir() -> Path:
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "stresswave"


@dataclass(frozen=True)
class Store:
    """One comparison's folder. A file that is damaged counts as missing."""

    folder: Path

    @classmethod
    def of(cls, root: Path, segments: Sequence[Segment], settings: Mapping[str, Any]) -> Self:
        """Named after what decides the results: the recordings' bytes, labels, settings and release."""
        digests = {}
        for path, on_disk in {(segment.path, segment.file) for segment in segments}:
            with open(on_disk, "rb") as file:
                stream = "" if path == on_disk else path.name
                digests[path] = hashlib.file_digest(file, "sha256").hexdigest() + stream
        lines = [
            [digests[each.path], each.subject, each.label, each.start_s, each.end_s, each.sitting]
            for each in segments
        ]
        return cls(root / f"reproduce-{FORMAT}-{_digest([__version__, settings, lines])}")

    def clear(self) -> None:
        if self.folder.exists():
            shutil.rmtree(self.folder)

    def result(self, key: object) -> dict[str, Any] | None:
        try:
            found = json.loads((self.folder / f"{_digest(key)}.json").read_bytes())
            return dict(found["result"])
        except (FileNotFoundError, ValueError, LookupError, TypeError):
            return None

    def keep(self, key: object, result: Mapping[str, Any]) -> None:
        write_atomically(
            self.folder / f"{_digest(key)}.json", json.dumps({"key": key, "result": result}).encode()
        )

    def arrays(self, name: str, compute: Callable[[], dict[str, NDArray[Any]]]) -> dict[str, NDArray[Any]]:
        path = self.folder / f"{name}.npz"
        try:
            with np.load(io.BytesIO(path.read_bytes())) as stored:
                return dict(stored)
        except (FileNotFoundError, ValueError, EOFError, zipfile.BadZipFile):
            arrays: dict[str, Any] = compute()
        buffer = io.BytesIO()
        np.savez(buffer, **arrays)
        write_atomically(path, buffer.getvalue())
        return arrays


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]
