"""Signed commands to one device."""

import base64
import hashlib
import secrets
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from stresswave.control.keys import PrivateKey
from stresswave.control.orders import DONE, LIFETIME_S, Refusal, seal
from stresswave.control.recording_store import CHUNK_BYTES, check_recording_name
from stresswave.control.wearers import check_wearer_name
from stresswave.errors import InputError, StresswaveError
from stresswave.model.bundle import MAX_BUNDLE_BYTES, bundle_id
from stresswave.mqtt.payloads import printable
from stresswave.mqtt.topics import check_device_id
from stresswave_host.deployment.exchange import Exchange, NoAnswer, Reply, Returned

_SYNC_PINGS = 3
_SYNC_GOOD_S = 30.0
_FIRST_RESEND_S = 2.0
_LONGEST_RESEND_S = 16.0
_MAX_MODELS = 200
"""Their ids fit a command beside the longest name."""


@dataclass(frozen=True)
class RemoteRecording:
    """A file on the device. `open` means that it is still being written."""

    name: str
    size: int
    open: bool


@dataclass(frozen=True)
class _Clock:
    """The device's run clock is this computer's `time.monotonic()` plus `offset_s`."""

    run: str
    offset_s: float
    model: str | None
    wearer: str | None
    taken_at: float


class RemoteDevice:
    """Every method waits for the device's reply, and may be called from any thread.

    A command is sent again through restarts of the broker, and the device carries it out once. Methods
    raise Refusal with the device's reason, or NoAnswer after `timeout_s`.
    """

    def __init__(self, exchange: Exchange, key: PrivateKey, device: str, timeout_s: float) -> None:
        self.id = check_device_id(device)
        self.timeout_s = timeout_s
        self._exchange, self._key = exchange, key
        self._clock: _Clock | None = None

    def retake_baseline(self) -> None:
        self._call("retake_baseline")

    def set_wearer(self, name: str | None, *, models: Sequence[str] = ()) -> dict[str, Any]:
        """Switch to this person's model and baseline, or for a new one to the general model and a new rest.

        None is nobody in particular. `models` are the ids of their personal models: one that was deployed
        while no wearer was named becomes theirs. Returns the `wearer`, the `model`, whether the `baseline`
        is `saved`, `new` or `none`, and whether the wearer has `changed`.
        """
        return self._call("set_wearer", lambda _: _about(name, models))

    def store_check(self, wearer: str | None, model: str, score: float) -> dict[str, Any]:
        """Keep a check's balanced accuracy, dated now, unless the wearer or the model has changed since.

        Returns `check` as `health` has it.
        """
        if not 0 <= score <= 1:
            raise InputError(f"A check's score must be from 0 to 1, got {score}.")
        fields = {**_about(wearer), "model": model, "score": float(score), "time_s": time.time()}
        return self._call("store_check", lambda _: fields)

    def erase_wearer(self, name: str, *, models: Sequence[str] = ()) -> dict[str, Any]:
        """Delete their baseline, checks and models from the device, and the bundle that the broker retains.

        Returns the numbers of `models` and `baselines`, and `was_wearer`. Recordings are left.
        """
        result = self._call("erase_wearer", lambda _: _about(name, models))
        if not result.pop("holding", False):
            self._withdraw_bundle()
        return result

    def running(self) -> tuple[str | None, str | None]:
        """The wearer, and the id of the model in use."""
        clock = self._synchronise()
        return clock.wearer, clock.model

    def marker(self, label: str, *, at: float | None = None) -> dict[str, Any]:
        """Mark the recording at the moment `at` of `time.monotonic()`, however late the command arrives.

        Returns the `run`, `sample` and `t` on the device's sample clock, and whether it was `recorded`.
        After NoAnswer, call again with the same `label` and `at`: the device writes that marker once.
        """
        moment = time.monotonic() if at is None else at
        marker_id = hashlib.sha256(ascii((label, moment)).encode()).hexdigest()[:16]
        return self._call(
            "marker", lambda clock: {"id": marker_id, "label": label, "at_s": moment + clock.offset_s}
        )

    def start_recording(self, label: str | None = None) -> dict[str, Any]:
        """Start, unless it is recording already. Returns the `run`, `t`, and whether this `started` it.

        A `label` goes into the files' names, and keeps the device's quota from deleting them.
        """
        return self._call("start_recording", lambda _: {"label": label} if label else {})

    def stop_recording(self) -> list[str]:
        """Stop, and return the names of the files that this recording wrote."""
        result = self._call("stop_recording")
        with self._distrusting():
            return [check_recording_name(name) for name in result["files"]]

    def recordings(self) -> list[RemoteRecording]:
        result = self._call("list_recordings")
        with self._distrusting():
            return [
                RemoteRecording(check_recording_name(file["name"]), int(file["size"]), bool(file["open"]))
                for file in result["recordings"]
            ]

    def open_recording(self) -> str | None:
        """The name of the file that is being written, which is not listed until it has a second of signal."""
        result = self._call("list_recordings")
        with self._distrusting():
            listed = (file["name"] for file in result["recordings"] if file["open"])
            name = result.get("writing") or next(listed, None)
            return None if name is None else check_recording_name(name)

    def delete_recording(self, name: str) -> None:
        self._call("delete_recording", lambda _: {"name": name})

    def rollback(self) -> dict[str, Any]:
        """Return to the model before this one. Returns the `model` now in use, and the `previous`."""
        # Naming the model to leave keeps a command that is sent again after a restart from going back twice.
        leaving = self._synchronise().model
        result = self._call("rollback", lambda _: {"leaving": leaving or ""})
        self._withdraw_bundle()
        return result

    def fetch_model(self) -> bytes:
        """The bundle that the device is running."""
        data = bytearray()
        while True:
            result = self._call("read_model", lambda _: {"offset": len(data)})
            with self._distrusting():
                piece = base64.b64decode(result["data"], validate=True)
                data.extend(piece)
                if not piece or len(data) >= min(int(result["size"]), MAX_BUNDLE_BYTES):
                    if bundle_id(bytes(data)) != result["model"]:
                        raise Refusal("changed", f"{self.id} changed its model during the copy. Try again.")
                    return bytes(data)

    def fetch(self, name: str, folder: Path, on_progress: Callable[[int, int], None] | None = None) -> Path:
        """Copy a recording into `folder` and check its SHA-256. A copy that was cut short is resumed.

        `on_progress` gets the bytes so far and the size. `timeout_s` holds for each piece, not the whole.
        """
        target = folder / check_recording_name(name)
        result = self._call("describe_recording", lambda _: {"name": name})
        with self._distrusting():
            size, digest = int(result["size"]), bytes.fromhex(result["sha256"]).hex()
        if target.exists():
            if _sha256(target) == digest:
                return target
            raise StresswaveError(
                f"{target} exists and is another recording. Move it, or use another folder."
            )
        folder.mkdir(parents=True, exist_ok=True)
        partial = folder / f".{name}.{digest[:12]}.part"
        self._download(name, partial, size, on_progress or (lambda *_: None))
        if _sha256(partial) != digest:
            partial.unlink()
            raise StresswaveError(f"The copy of {name} does not match the device's. Fetch it again.")
        return partial.replace(target)

    def _withdraw_bundle(self) -> None:
        """The device has had it. Left on the broker, it would return to one whose state folder was wiped."""
        with self._exchange.conversation() as conversation:
            conversation.withdraw(self.id, "deploy")
        with suppress(NoAnswer):  # The broker keeps the order, so an answer shows that it has had both.
            self._ask("clock", lambda: {"id": secrets.token_hex(8)})

    def _download(self, name: str, partial: Path, size: int, on_progress: Callable[[int, int], None]) -> None:
        partial.touch(0o600)
        with partial.open("ab") as file:
            while (offset := file.tell()) < size:
                on_progress(offset, size)
                piece = {"name": name, "offset": offset, "length": min(CHUNK_BYTES, size - offset)}
                result = self._call("read_recording", lambda _, piece=piece: piece)  # type: ignore[misc]
                with self._distrusting():
                    if not file.write(base64.b64decode(result["data"], validate=True)):
                        raise ValueError
                file.flush()
        on_progress(size, size)

    def _call(
        self, action: str, arguments: Callable[[_Clock], dict[str, Any]] = lambda _: {}
    ) -> dict[str, Any]:
        """The device carries out an `id` once. It is random unless `arguments` gives one."""
        command_id = secrets.token_hex(8)

        def fields(clock: _Clock) -> dict[str, Any]:
            expires_s = time.monotonic() + clock.offset_s + LIFETIME_S
            return {"id": command_id, "run": clock.run, "expires_s": expires_s, **arguments(clock)}

        clock = self._clock
        if clock is None or time.monotonic() - clock.taken_at > _SYNC_GOOD_S:
            clock = self._synchronise()
        try:
            return self._ask(action, lambda: fields(clock)).result
        except Refusal as refusal:
            if refusal.reason != "expired":
                raise
        restarted = self._synchronise()
        return self._ask(action, lambda: fields(restarted)).result

    def _synchronise(self) -> _Clock:
        """The quickest of a few round trips puts the device's clock within half of that time."""
        replies = [self._ask("clock", lambda: {"id": secrets.token_hex(8)}) for _ in range(_SYNC_PINGS)]
        best = min(replies, key=lambda reply: reply.heard_at - reply.sent_at)
        with self._distrusting():
            offset_s = float(best.result["uptime_s"]) - (best.sent_at + best.heard_at) / 2
            run, model = printable(best.result["run"], 64), replies[-1].result["model"]
            wearer = replies[-1].result.get("wearer")
            model, wearer = model and printable(model, 64), wearer and check_wearer_name(wearer)
            clock = self._clock = _Clock(run, offset_s, model, wearer, time.monotonic())
        return clock

    def _ask(self, action: str, fields: Callable[[], dict[str, Any]]) -> Reply:
        deadline, pause_s = time.monotonic() + self.timeout_s, _FIRST_RESEND_S
        with self._exchange.conversation() as conversation:
            while time.monotonic() < deadline:
                conversation.send(self.id, "command", seal(self._key, self.id, action, fields()))
                resend_at = min(deadline, time.monotonic() + pause_s)
                pause_s = min(2 * pause_s, _LONGEST_RESEND_S)
                while (notice := conversation.next(resend_at)) not in (
                    None,
                    Returned(None),
                    Returned(self.id),
                ):
                    if isinstance(notice, Reply):
                        if notice.status != DONE:
                            raise Refusal(notice.reason or "failed", f"{self.id}: {notice.message}")
                        return notice
        raise NoAnswer(f"No answer within {self.timeout_s:g} s. {self._exchange.explain_silence(self.id)[1]}")

    @contextmanager
    def _distrusting(self) -> Iterator[None]:
        try:
            yield
        except (LookupError, TypeError, ValueError, OverflowError):
            raise StresswaveError(
                f"The reply of {self.id} is malformed. Use the same release at both ends."
            ) from None


def _about(wearer: str | None, models: Sequence[str] = ()) -> dict[str, Any]:
    return {
        "wearer": None if wearer is None else check_wearer_name(wearer),
        "models": list(models)[-_MAX_MODELS:],
    }


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
