"""Where a device's orders arrive: checks each one, has it carried out, and replies."""

import logging
import queue
import threading
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple, NoReturn, Protocol

from stresswave.control.keys import TrustedKeys
from stresswave.control.model_store import ModelStore
from stresswave.control.orders import (
    DONE,
    MAX_HEADER_BYTES,
    PENDING,
    REFUSED,
    Order,
    Refusal,
    request_id,
    unseal,
)
from stresswave.control.refusal_log import RefusalLog
from stresswave.control.replay import ReplayGuard
from stresswave.control.wearers import wearer_id
from stresswave.errors import StresswaveError
from stresswave.model.bundle import MAX_BUNDLE_BYTES, bundle_id
from stresswave.mqtt.session import Message

Result = dict[str, Any]

MAX_COMMAND_BYTES = MAX_HEADER_BYTES + 128
MAX_DEPLOY_BYTES = MAX_BUNDLE_BYTES + MAX_COMMAND_BYTES

_WAITING_LIMIT = 256
_WAITING_BUNDLES = 3
_ANSWERS_KEPT = 1024
_READ_ONLY = ("clock", "read_model", "list_recordings", "describe_recording", "read_recording")
_log = logging.getLogger(__name__)


class Installer(Protocol):
    store: ModelStore

    @property
    def has_stream(self) -> bool: ...

    def install(self, data: bytes, counter: tuple[str, int], wearer_id: str | None = None) -> Result: ...

    def decline(self, refusal: Refusal, counter: tuple[str, int]) -> NoReturn: ...


class _Held(NamedTuple):
    """A bundle that waits for the amplifier."""

    message: Message
    counter: int
    wearer_id: str | None
    model: str


class OrderHandler:
    """Orders are handled one at a time on their own thread, so none holds up the signal or the network."""

    def __init__(
        self,
        device: str,
        keys: TrustedKeys,
        guard: ReplayGuard,
        installer: Installer,
        commands: Mapping[str, Callable[[Order], Result]],
        reply: Callable[[Result], None],
    ) -> None:
        self.dropped = 0
        self._device, self._keys, self._guard = device, keys, guard
        self._installer, self._commands, self._reply = installer, commands, reply
        self._jobs: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._bundle_slots = threading.Semaphore(_WAITING_BUNDLES)
        self._held: _Held | None = None
        self._refusals = RefusalLog()
        self._answers: dict[str, Result] = {}
        self._closing = False
        self._thread = threading.Thread(target=self._work, name="orders", daemon=True)
        self._thread.start()

    def take_bundle(self, message: Message) -> None:
        if len(message.payload) > MAX_DEPLOY_BYTES:
            self._refuse_size(
                message, f"A bundle may have {MAX_BUNDLE_BYTES >> 20} MiB. Train a smaller model."
            )
        elif self._bundle_slots.acquire(blocking=False):
            self._jobs.put(partial(self._take_slotted_bundle, message))
        else:
            self._turn_away(message)

    def take_command(self, message: Message) -> None:
        if len(message.payload) > MAX_COMMAND_BYTES:
            self._refuse_size(message, f"A command may have {MAX_HEADER_BYTES} bytes.")
        elif self._jobs.qsize() < _WAITING_LIMIT:
            self._jobs.put(partial(self._answer, message, self._command))
        else:
            self._turn_away(message)

    def stream_started(self) -> None:
        self._jobs.put(self._retry_held)

    def close(self) -> None:
        self._closing = True
        self._jobs.put(None)
        self._thread.join(5.0)

    def _work(self) -> None:
        while (job := self._jobs.get()) is not None and not self._closing:
            job()
            del job  # It may hold megabytes, and the next may be weeks away.

    def _take_slotted_bundle(self, message: Message) -> None:
        self._bundle_slots.release()
        self._answer(message, self._deploy)

    def _retry_held(self) -> None:
        held, self._held = self._held, None
        if held is not None:
            self._answer(held.message, self._deploy)

    def _refuse_size(self, message: Message, limit: str) -> None:
        refusal = Refusal("oversized", f"The message is too large ({len(message.payload):,} bytes). {limit}")
        self._send(message, _refused(refusal))

    def _turn_away(self, message: Message) -> None:
        self.dropped += 1
        self._send(message, _refused(Refusal("busy", "The device has too many orders waiting. Try again.")))

    def _answer(self, message: Message, handle: Callable[[Message], Result | None]) -> None:
        try:
            answer = handle(message)
        except StresswaveError as error:
            answer = _refused(error)
            # Its frames hold the bundle and the error itself: a cycle, which may go uncollected for days.
            error.__traceback__ = None
        except OSError as error:
            answer = _refused(
                Refusal(
                    "failed", f"The device's disk failed: {error.strerror}. Check its space and permissions."
                )
            )
        except Exception as error:
            # Whatever an order trips over, the wearer is still monitored and the next order is still heard.
            _log.debug("An order failed", exc_info=True)
            answer = _refused(
                Refusal("failed", f"The order failed ({type(error).__name__}). Please report it.")
            )
        if answer is not None:
            self._send(message, answer)

    def _send(self, message: Message, answer: Result) -> None:
        if answer["status"] == REFUSED:
            self._refusals.add(answer["reason"], answer["message"])
        self._reply({"request": request_id(message.payload), **answer})

    def _deploy(self, message: Message) -> Result | None:
        trusted = self._keys.read()
        order = unseal(message.payload, self._device, trusted)
        if order.get("action", str) != "deploy":
            raise Refusal("malformed", "Only bundles are taken on the deploy topic.")
        counter, last = order.get("counter", int), self._installer.store.last_counter(trusted)
        if message.retain and counter == last:
            return None  # The broker repeats the retained bundle at each connection.
        if counter <= last:
            raise Refusal(
                "replayed",
                "The order is not newer than the last that the device took. If you have just sent it, "
                "check this computer's clock.",
            )
        spent, for_wearer = (order.get("key", str), counter), order.optional("wearer_id", str)
        if message.retain and self._installer.store.counters_lost:
            text = (
                "The device has lost its ledger, so it cannot tell whether the bundle on the broker was "
                "rolled back. Deploy it again if you want it."
            )
            self._installer.decline(Refusal("replayed", text), spent)
        if not self._installer.has_stream:
            return self._hold(_Held(message, counter, for_wearer, bundle_id(order.body)))
        return {"status": DONE, "result": self._installer.install(order.body, spent, for_wearer)}

    def _hold(self, bundle: _Held) -> Result:
        if self._held is None or bundle.counter > self._held.counter:
            self._held = bundle
        text = "The device checks the model's channels, and swaps, once its amplifier is connected."
        return {"status": PENDING, "reason": "no_stream", "message": text}

    def _command(self, message: Message) -> Result:
        order = unseal(message.payload, self._device, self._keys.read())
        action, command_id = order.get("action", str), order.get("id", str)
        self._guard.check_unseen(order)
        if action != "clock":  # It changes nothing, and is how a sender learns the run and its clock.
            self._guard.check_fresh(order)
        if action not in self._commands:
            raise Refusal("malformed", f"The device does not know the command {action!r}. Upgrade it.")
        # A sender that missed the reply signs the same command again. That must not do it twice.
        if command_id in self._answers:
            return self._answers[command_id]
        result = self._commands[action](order)
        if action == "erase_wearer":
            result |= {"holding": self._holds_anothers_bundle(order)}
        answer = {"status": DONE, "result": result}
        if action not in _READ_ONLY:
            self._answers[command_id] = answer
            if len(self._answers) > _ANSWERS_KEPT:
                del self._answers[next(iter(self._answers))]
        return answer

    def _holds_anothers_bundle(self, erasure: Order) -> bool:
        """Let go of a waiting bundle that is the erased wearer's."""
        if (held := self._held) and (
            held.wearer_id == wearer_id(erasure.get("wearer", str)) or held.model in erasure.model_ids()
        ):
            self._held = None
        return self._held is not None


def _refused(error: StresswaveError) -> Result:
    reason = error.reason if isinstance(error, Refusal) else "failed"
    return {"status": REFUSED, "reason": reason, "message": str(error)}
