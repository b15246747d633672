"""What a device must remember: who wears it, whose models are whose, and which orders it has taken.

The ledger is kept twice, in two folders, each with a checksum. Losing it would let the bundle that the broker
retains be taken again, even one that was rolled back.
"""

import hashlib
import json
import logging
import os
import re
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from stresswave.errors import InputError
from stresswave.files import erase, set_aside, write_atomically

FORMAT = 2
NOBODY = ""
"""The owner of what was deployed while no wearer was named."""

_HASH = re.compile(r"[0-9a-f]{64}")
_MAX_BYTES = 2**24
_log = logging.getLogger(__name__)


@dataclass
class Owner:
    models: list[str] = field(default_factory=list)
    """Hashes, oldest first."""
    local_model: str | None = None
    """The id of the `--model` that they were deployed over."""
    checks: dict[str, dict[str, Any]] = field(default_factory=dict)
    """For a model's id, the `score` and `time` of the last check."""


@dataclass
class Ledger:
    wearer: str | None = None
    owners: dict[str, Owner] = field(default_factory=dict)
    """By wearer id, or NOBODY."""
    personal: list[str] | None = field(default_factory=list)
    """The hashes of the models that were made for one person. Format 1 did not say."""
    counters: dict[str, int] = field(default_factory=dict)
    """For each key, the counter of the last deployment that it signed."""
    counters_lost: bool = False
    last: dict[str, Any] | None = None


class LedgerFiles:
    """`damage` says what was found at the start. `in_step` is whether both files hold the last write."""

    def __init__(self, device_folder: Path) -> None:
        self.damage: str | None = None
        self.in_step = True
        self._models = device_folder / "models"
        # The copy comes first: once the folder of models exists, so has a ledger.
        self._paths = device_folder / "ledger-copy.json", self._models / "ledger.json"
        self._generation = 0

    def read(self) -> Ledger:
        found = {path: _read(path) for path in self._paths}
        whole = [each for each in found.values() if isinstance(each, tuple)]
        for path, each in found.items():
            if each == "newer" and not whole:
                raise InputError(f"{path} is from a newer Stresswave. Upgrade, or use another --state-dir.")
        damaged = [path for path, each in found.items() if each in ("damaged", "newer")]
        if not whole and not damaged and not os.path.isdir(self._models):
            return Ledger()
        self.in_step = len(whole) == 2 and whole[0] == whole[1]
        self._generation, ledger = max(
            whole, key=lambda each: each[0], default=(0, Ledger(counters_lost=True))
        )
        kept = " and ".join(str(set_aside(path)) for path in damaged)
        fault = f"was damaged, and is kept as {kept}" if damaged else "was missing"
        if not whole:
            self.damage = f"The ledger {fault}. Set the wearer and deploy the model again."
        elif damaged or (len(whole) == 1 and self._generation):
            self.damage = f"One of the two ledgers {fault}. The other is in use, so nothing is lost."
        if self.damage:
            _log.warning("%s", self.damage)
        return ledger

    def write(self, ledger: Ledger) -> None:
        """Raises OSError unless the first file, which commits the change, has been written."""
        self._generation += 1
        self.in_step = False
        content = {"format": FORMAT, "generation": self._generation, **asdict(ledger)}
        data = json.dumps(content | {"sha256": _checksum(content)}, indent=1).encode()
        write_atomically(self._paths[0], data, private=True)
        try:
            write_atomically(self._paths[1], data, private=True)
        except OSError as error:
            _log.debug("The second ledger was not written: %s", error)
        else:
            self.in_step = True

    def erase_leftovers(self) -> None:
        """Damaged and half-written ledgers may name a wearer."""
        for path in self._paths:
            erase(path, only_leftovers=True)


def _read(path: Path) -> tuple[int, Ledger] | str:
    """The generation and the ledger, or else `missing`, `damaged` or `newer`."""
    try:
        with path.open("rb") as file:
            stored = json.loads(file.read(_MAX_BYTES))
        if stored["format"] > FORMAT:
            return "newer"
        if stored["format"] == 1:
            return 0, _from_format_1(**stored)
        if stored.pop("sha256") != _checksum(stored):
            return "damaged"
        generation, _ = stored.pop("generation"), stored.pop("format")
        owners = {name: Owner(**owner) for name, owner in stored.pop("owners").items()}
        return generation, Ledger(owners=owners, **stored)
    except (FileNotFoundError, NotADirectoryError):
        return "missing"
    except (OSError, ValueError, TypeError, LookupError, AttributeError, RecursionError):
        return "damaged"


def _from_format_1(
    *, format: int, models: list[str], local_model: str | None, counters: dict[str, int], last: Any
) -> Ledger:
    counted = all(type(counter) is int for counter in counters.values())
    if not counted or not all(map(_HASH.fullmatch, models)) or not isinstance(last, dict | None):
        raise ValueError
    return Ledger(None, {NOBODY: Owner(list(models), local_model)}, None, counters, last=last)


def _checksum(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()
