"""Sends one bundle to many devices and gathers their verdicts."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from stresswave.control.orders import DONE, PENDING, REFUSED
from stresswave.mqtt.payloads import printable
from stresswave_host.deployment.exchange import Conversation, Delivered, Exchange, Notice, Reply, Returned

DEPLOYED = "deployed"
UNSENT = "unsent"

# Each device's order is a copy of the bundle, so only a few are made ahead of the broker.
_AHEAD = 8


@dataclass(frozen=True)
class Verdict:
    """`status` is `deployed`, `refused`, `pending` (the broker holds it for the device) or `unsent`."""

    device: str
    status: str
    reason: str | None
    message: str
    model: str | None = None
    previous: str | None = None


class Rollout:
    """`order_for` signs the bundle for a device, anew each time."""

    def __init__(
        self,
        exchange: Exchange,
        devices: Sequence[str],
        order_for: Callable[[str], bytes],
        on_verdict: Callable[[Verdict], None],
    ) -> None:
        self._exchange, self._order_for, self._on_verdict = exchange, order_for, on_verdict
        self._devices = list(dict.fromkeys(devices))
        self._to_send = self._devices[::-1]
        self._sending: set[str] = set()
        self._delivered: set[str] = set()
        self._held: dict[str, Reply] = {}
        self._verdicts: dict[str, Verdict] = {}

    def run(self, timeout_s: float) -> list[Verdict]:
        """Wait until all have answered, or nothing has moved for `timeout_s`."""
        with self._exchange.conversation() as conversation:
            moved_at, steps = time.monotonic(), 0
            while len(self._verdicts) < len(self._devices):
                self._send_more(conversation)
                # However short the wait for verdicts, the broker gets a fair time to take the bundle.
                patience_s = max(timeout_s, 30.0) if self._sending or self._to_send else timeout_s
                if (notice := conversation.next(moved_at + patience_s)) is None:
                    break
                self._take(notice, conversation)
                if (done := len(self._delivered) + len(self._verdicts)) > steps:
                    moved_at, steps = time.monotonic(), done
        for device in self._devices:
            if device not in self._verdicts:
                self._decide(self._unanswered(device))
        return [self._verdicts[device] for device in self._devices]

    def _send_more(self, conversation: Conversation) -> None:
        while self._to_send and len(self._sending) < _AHEAD:
            device = self._to_send.pop()
            self._sending.add(device)
            conversation.send(device, "deploy", self._order_for(device), retain=True)

    def _take(self, notice: Notice, conversation: Conversation) -> None:
        if isinstance(notice, Returned):
            if notice.device is None:
                # A broker that restarted may have lost the bundles, and replies were missed meanwhile.
                self._sending.clear()
                self._to_send = [device for device in self._devices[::-1] if device not in self._verdicts]
            return
        self._sending.discard(notice.device)
        if isinstance(notice, Delivered):
            self._delivered.add(notice.device)
        elif notice.status == PENDING:
            self._held[notice.device] = notice
        elif notice.device not in self._verdicts:
            if notice.status == REFUSED:
                # Left on the broker, it would be taken unannounced at some later connection: once the
                # device trusts the key, say.
                conversation.withdraw(notice.device, "deploy")
            self._decide(_verdict(notice))

    def _decide(self, verdict: Verdict) -> None:
        self._verdicts[verdict.device] = verdict
        self._on_verdict(verdict)

    def _unanswered(self, device: str) -> Verdict:
        reason, why = self._exchange.explain_silence(device)
        if device not in self._delivered:
            why = (
                why if reason == "no_broker" else "The broker did not take the bundle. Check its size limit."
            )
            return Verdict(device, UNSENT, "no_broker", why)
        if reason == "silent" and (held := self._held.get(device)):
            return Verdict(device, PENDING, held.reason, held.message)
        return Verdict(
            device, PENDING, reason, f"{why} The broker holds the model until the device connects."
        )


def _verdict(reply: Reply) -> Verdict:
    if reply.status != DONE:
        return Verdict(reply.device, REFUSED, reply.reason, reply.message)
    return swap_verdict(reply.device, DEPLOYED, reply.result)


def swap_verdict(device: str, status: str, result: Mapping[str, object]) -> Verdict:
    """For a device that has done as it was told. With electrodes that none fits, it can have no model."""
    model, previous = (printable(result[n], 64) if result.get(n) else None for n in ("model", "previous"))
    if model == previous:
        text = f"Already runs {model or 'no model'}."
    else:
        text = f"Runs {model or 'no model'}{f', in place of {previous}' if previous else ''}."
    return Verdict(device, status, None, text, model, previous)
