"""The models that were deployed to this device.

Bundles are stored under their hash, and a small ledger says which are in use. Replacing the ledger is the
one step that commits a change, so a kill at any moment leaves the old model or the new.
"""

import hashlib
import json
import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from stresswave.errors import InputError
from stresswave.files import write_atomically
from stresswave.model import Model, load_model

FORMAT = 1
HISTORY = 5
_HASH = re.compile(r"[0-9a-f]{64}")


@dataclass(frozen=True)
class _Ledger:
    models: list[str] = field(default_factory=list)
    """Hashes, oldest first."""
    local_model: str | None = None
    """The id of the `--model` that they were deployed over."""
    counters: dict[str, int] = field(default_factory=dict)
    """For each key, the counter of the last deployment that it signed."""
    last: dict[str, Any] | None = None


class ModelStore:
    """`local_model` is the id of this run's `--model`. A new one outranks what was deployed before it."""

    def __init__(self, folder: Path, local_model: str | None) -> None:
        self._folder, self._path, self._local_model = folder, folder / "ledger.json", local_model
        self._ledger = self._read()
        self.outranked = bool(self._ledger.models) and local_model not in (None, self._ledger.local_model)
        self.history: list[str] = [] if self.outranked else list(self._ledger.models)
        """The hashes that this run may use, oldest first. Changes last only once they are committed."""

    @property
    def last_event(self) -> dict[str, Any] | None:
        return self._ledger.last

    def last_counter(self, key_ids: Iterable[str]) -> int:
        return max((self._ledger.counters.get(key_id, 0) for key_id in key_ids), default=0)

    def load(self, name: str) -> Model:
        return load_model(self._folder / f"{name}.swm")

    def keep(self, model: Model) -> str:
        """Write the bundle, not yet in use, and return its name."""
        name = hashlib.sha256(model.data).hexdigest()
        write_atomically(self._folder / f"{name}.swm", model.data)
        return name

    def commit(
        self,
        event: dict[str, Any],
        *,
        history: list[str] | None = None,
        counter: tuple[str, int] | None = None,
    ) -> None:
        """Record what happened, with the new history and the order's key and counter, in one step."""
        ledger = replace(self._ledger, last=event)
        if history is not None:
            ledger = replace(ledger, models=history[-HISTORY:], local_model=self._local_model)
        if counter is not None:
            ledger = replace(ledger, counters=ledger.counters | dict([counter]))
        write_atomically(self._path, json.dumps({"format": FORMAT, **asdict(ledger)}, indent=1).encode())
        self._ledger = ledger
        if history is not None:
            self.history = list(ledger.models)
        self._remove_unused()

    def _remove_unused(self) -> None:
        for path in [*self._folder.glob("*.swm"), *self._folder.glob(".*.part")]:
            if path.stem not in self._ledger.models:
                with suppress(OSError):
                    path.unlink()

    def _read(self) -> _Ledger:
        if not self._path.exists():
            return _Ledger()
        try:
            stored = json.loads(self._path.read_bytes())
            if stored.pop("format") <= FORMAT:
                return _checked(_Ledger(**stored))
        except (ValueError, TypeError, LookupError, AttributeError):
            # Starting without it would forget the counters, and so let old orders be replayed.
            raise InputError(f"{self._path} is damaged. Delete it, then deploy the model again.") from None
        raise InputError(f"{self._path} is from a newer Stresswave. Upgrade, or use another --state-dir.")


def _checked(ledger: _Ledger) -> _Ledger:
    counted = all(type(counter) is int for counter in ledger.counters.values())
    if not counted or not all(map(_HASH.fullmatch, ledger.models)):
        raise ValueError
    return ledger
