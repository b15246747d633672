"""The models that were deployed to this device, and whose they are.

Bundles are stored under their hash, and the ledger says which are in use. Writing the ledger is the one step
that commits a change, so a kill at any moment leaves the old model and wearer, or the new.

A model belongs to whoever was the wearer when it was deployed. One that was deployed with no wearer named is
everybody's general model, unless it is personal.
"""

import hashlib
import logging
import os
import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from copy import deepcopy
from pathlib import Path
from typing import Any, NamedTuple

from stresswave.control.crash_count import CrashCount
from stresswave.control.ledger import NOBODY, Ledger, LedgerFiles, Owner
from stresswave.control.wearers import wearer_id
from stresswave.errors import InputError
from stresswave.files import sync_folder, write_atomically
from stresswave.model import Model, load_model
from stresswave.model.card import is_personal
from stresswave.mqtt.payloads import timestamp

HISTORY = 5
"""Models and checks that are kept for each wearer."""

_log = logging.getLogger(__name__)


class Deployed(NamedTuple):
    """A place in an owner's list of models."""

    owner: str
    place: int
    name: str

    @property
    def id(self) -> str:
        return self.name[:8]


class ModelStore:
    """`local_model` is the id of this run's `--model`. A new one outranks what was deployed before it.

    One thread at a time may change it, and any may read. A change that cannot be written raises OSError and
    is not made, unless it is one that must hold `anyway`: then `save` writes it later.
    """

    def __init__(self, device_folder: Path, local_model: str | None) -> None:
        self.crashes = CrashCount(device_folder / "crashes.json")
        self._folder, self._local_model = device_folder / "models", local_model
        self._files = LedgerFiles(device_folder)
        self._ledger = self._files.read()
        self._unsaved: str | None = None
        if self._ledger.personal is None:
            self._ledger.personal = [
                name for name in self._ledger.owners[NOBODY].models if self._may_be_personal(name)
            ]
        self.save()

    @property
    def wearer(self) -> str | None:
        return self._ledger.wearer

    @property
    def last_event(self) -> dict[str, Any] | None:
        return self._ledger.last

    @property
    def counters_lost(self) -> bool:
        return self._ledger.counters_lost

    @property
    def outranked(self) -> bool:
        owner = self._ledger.owners.get(_owner_id(self.wearer), Owner())
        return bool(owner.models) and not self._usable(owner)

    @property
    def problems(self) -> list[str]:
        return [text for text in (self._files.damage, self._unsaved) if text]

    def last_counter(self, key_ids: Iterable[str]) -> int:
        return max((self._ledger.counters.get(key_id, 0) for key_id in key_ids), default=0)

    def history(self) -> list[Deployed]:
        """The wearer's models, oldest first: the general ones, and then their own."""
        ledger = self._ledger
        found = []
        for name in dict.fromkeys((NOBODY, _owner_id(ledger.wearer))):
            models = self._usable(ledger.owners.get(name, Owner()))
            found += [Deployed(name, *each) for each in enumerate(models)]
        hidden = (ledger.personal or ()) if ledger.wearer else ()
        return [each for each in found if each.owner != NOBODY or each.name not in hidden]

    def check(self, model_id: str | None) -> dict[str, Any]:
        """The `score` and `time` of the wearer's check of a model."""
        checks = self._ledger.owners.get(_owner_id(self.wearer), Owner()).checks
        return checks.get(model_id or "", {"score": None, "time": None})

    def is_personal(self, model_id: str | None) -> bool:
        return any(name[:8] == model_id for name in self._ledger.personal or ())

    def load(self, name: str) -> Model:
        model = load_model(path := self._folder / f"{name}.swm")
        if hashlib.sha256(model.data).hexdigest() != name:
            raise InputError(f"The model {path} is damaged. Deploy it again.")
        return model

    def keep(self, model: Model) -> str:
        """Write the bundle, not yet in use, and return its name."""
        if not os.path.isdir(self._folder):
            self._files.write(self._ledger)
        name = hashlib.sha256(model.data).hexdigest()
        write_atomically(self._folder / f"{name}.swm", model.data)
        return name

    def add(self, name: str, counter: tuple[str, int], *, personal: bool) -> None:
        """Put a bundle that was kept into use for the wearer."""
        with self._change(counter) as ledger:
            self._append(ledger.owners.setdefault(_owner_id(ledger.wearer), Owner()), [name])
            ledger.personal = [*(ledger.personal or ()), *([name] if personal else [])]
            ledger.last = _event("deployed", name[:8])

    def note(self, outcome: str, model: str | None, message: str | None, counter: tuple[str, int]) -> None:
        """Record an order that has changed no list of models."""
        with self._change(counter) as ledger:
            ledger.last = _event(outcome, model, message)

    def note_for_this_run(self, outcome: str, model: str | None, message: str) -> None:
        self._ledger.last = _event(outcome, model, message)

    def go_back(self, left: Collection[Deployed], model: str | None, why: str, *, anyway: bool) -> None:
        with self._change(anyway=anyway) as ledger:
            for each in sorted(left, reverse=True):
                del ledger.owners[each.owner].models[each.place]
            ledger.last = _event("rolled_back", model, why)

    def set_wearer(self, name: str | None, their_models: Collection[str]) -> None:
        """Those of `their_models` that were deployed with no wearer named become theirs."""
        with self._change(anyway=True) as ledger:
            if _owner_id(name) != _owner_id(ledger.wearer):
                ledger.last = None
            ledger.wearer, nobody = name, ledger.owners.get(NOBODY, Owner())
            theirs = [each for each in self._usable(nobody) if each[:8] in their_models]
            if name is not None and theirs:
                nobody.models = [each for each in nobody.models if each not in theirs]
                self._append(ledger.owners.setdefault(wearer_id(name), Owner()), theirs)

    def store_check(self, model_id: str, score: float, when: str) -> None:
        with self._change(anyway=True) as ledger:
            owner = ledger.owners.setdefault(_owner_id(ledger.wearer), Owner())
            others = [item for item in owner.checks.items() if item[0] != model_id]
            owner.checks = dict([*others[-HISTORY:], (model_id, {"score": score, "time": when})])

    def erase(self, name: str, their_models: Collection[str]) -> int:
        """Forget a wearer, and delete their bundles. Returns how many there were."""
        with self._change() as ledger:
            erased = set(ledger.owners.pop(wearer_id(name), Owner()).models)
            for owner in ledger.owners.values():
                erased.update(each for each in owner.models if each[:8] in their_models)
                owner.models = [each for each in owner.models if each[:8] not in their_models]
                owner.checks = {key: check for key, check in owner.checks.items() if key not in their_models}
            if _owner_id(ledger.wearer) == wearer_id(name):
                ledger.wearer = ledger.last = None
        if not self._files.in_step:
            raise OSError(0, "one of its two ledgers was not written")
        self._files.erase_leftovers()
        self._remove_unused()
        return len(erased)

    def save(self) -> None:
        """Write what an earlier failure, or damage, has left unwritten."""
        if self._files.in_step:
            return
        try:
            self._files.write(self._ledger)
        except OSError as error:
            self._report_unsaved(error)
        else:
            self._report_saved()

    @contextmanager
    def _change(self, counter: tuple[str, int] | None = None, *, anyway: bool = False) -> Iterator[Ledger]:
        ledger = deepcopy(self._ledger)
        yield ledger
        if counter is not None:
            ledger.counters[counter[0]], ledger.counters_lost = counter[1], False
        ledger.personal = sorted(_in_use(ledger).intersection(ledger.personal or ()))
        if ledger == self._ledger and self._files.in_step:
            return
        try:
            self._files.write(ledger)
        except OSError as error:
            if not anyway:
                raise
            self._ledger = ledger
            self._report_unsaved(error)
        else:
            self._ledger = ledger
            self._report_saved()
            with suppress(OSError):
                self._remove_unused()

    def _report_saved(self) -> None:
        text = f"The second ledger cannot be saved in {self._folder}. Check the disk."
        self._unsaved = None if self._files.in_step else text

    def _report_unsaved(self, error: OSError) -> None:
        text = (
            f"The ledger cannot be saved in {self._folder.parent} ({error.strerror}), so a restart may bring "
            "back an earlier wearer or model. Check the disk."
        )
        if text != self._unsaved:
            _log.warning("%s", text)
        self._unsaved = text

    def _usable(self, owner: Owner) -> list[str]:
        return owner.models if self._local_model in (None, owner.local_model) else []

    def _append(self, owner: Owner, names: list[str]) -> None:
        owner.models, owner.local_model = [*self._usable(owner), *names][-HISTORY:], self._local_model

    def _may_be_personal(self, name: str) -> bool:
        if self.crashes.is_deadly(name[:8]):
            return True
        try:
            with self.crashes.risking(name[:8]):
                return is_personal(self.load(name))
        except Exception:  # It is reported when it is wanted.
            return True

    def _remove_unused(self) -> None:
        in_use = _in_use(self._ledger)
        found = [*self._folder.glob("*.swm"), *self._folder.glob(".*.part")]
        for path in (unused := [path for path in found if path.stem not in in_use]):
            path.unlink(missing_ok=True)
        if unused:
            sync_folder(self._folder)


def _owner_id(wearer: str | None) -> str:
    return NOBODY if wearer is None else wearer_id(wearer)


def _in_use(ledger: Ledger) -> set[str]:
    return {name for owner in ledger.owners.values() for name in owner.models}


def _event(outcome: str, model: str | None, message: str | None = None) -> dict[str, Any]:
    return {"outcome": outcome, "model": model, "message": message, "time": timestamp(time.time())}
