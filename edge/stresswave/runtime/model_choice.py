"""Which model to run: the wearer's newest deployed one that works, or else the device's own."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Generic, TypeVar

from stresswave.channels import find_channels
from stresswave.control.crash_count import LIMIT
from stresswave.control.model_store import Deployed, ModelStore
from stresswave.control.orders import Refusal
from stresswave.errors import InputError, StresswaveError
from stresswave.model import Model, model_from_bytes, shipped_model
from stresswave.model.bundle import bundle_id
from stresswave.stream import StreamInfo

_DEADLY = f"The process ended {LIMIT} times while it started the model, probably for want of memory."
_T = TypeVar("_T")
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Chosen(Generic[_T]):
    """`result` is None if no model could be used, and `error` then says why the device's own could not.

    `deployed` is None for the device's own. `failures` are of the newer models that were passed over.
    """

    result: _T | None
    deployed: Deployed | None
    failures: list[str]
    error: InputError | None = None


@dataclass(frozen=True)
class ModelChoice:
    """The device's own model is `local_model`, or else the shipped one that fits."""

    store: ModelStore
    local_model: Model | None

    def newest(self, history: Sequence[Deployed], info: StreamInfo, use: Callable[[Model], _T]) -> Chosen[_T]:
        """Go back through `history` until `use` succeeds. A deployed model may fail in any way."""
        failures: list[str] = []
        for deployed in reversed(history):
            try:
                if self.store.crashes.is_deadly(deployed.id):
                    raise StresswaveError(_DEADLY)
                with self.store.crashes.risking(deployed.id):
                    return Chosen(use(self.store.load(deployed.name)), deployed, failures)
            except Exception as error:
                failures.append(f"The deployed model {deployed.id} is not in use. {explain(error)}")
                _log.warning("%s", failures[-1])
        try:
            return Chosen(use(self.local_model or shipped_model(info.channels)), None, failures)
        except InputError as error:
            return Chosen(None, None, failures, error)

    def checked(self, data: bytes, info: StreamInfo) -> Model:
        """The model in a bundle that has just arrived. Raises Refusal unless it is sound and fits."""
        model_id = bundle_id(data)
        if self.store.crashes.is_deadly(model_id):
            self.store.crashes.forget(model_id)
            raise Refusal("invalid", f"{_DEADLY} Train a smaller one.")
        try:
            with self.store.crashes.risking(model_id):
                model = model_from_bytes(data)
        except Exception as error:
            raise Refusal("invalid", explain(error)) from None
        try:
            find_channels(model.channels, info.channels, where="The device")
        except InputError as error:
            raise Refusal("channels", str(error)) from None
        return model


def explain(error: Exception) -> str:
    if isinstance(error, StresswaveError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The model needs more memory than the device has. Train a smaller one."
    _log.debug("A model failed", exc_info=error)
    return f"The model failed ({type(error).__name__}: {str(error)[:80]}). Train it anew."
