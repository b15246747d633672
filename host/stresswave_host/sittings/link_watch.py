"""Says in words what happens to the broker, the device and its amplifier during a sitting."""

from stresswave.client import BrokerLink, Event, Health, Status

_BROKER, _DEVICE, _AMPLIFIER, _RESTART = "broker", "device", "amplifier", "restart"
_TROUBLES = {
    _BROKER: ("The broker is away.", "The device goes on recording, and the markers follow when it is back."),
    _DEVICE: ("The device went offline.", "What it has recorded is kept on it."),
    _AMPLIFIER: ("The amplifier dropped out.", "The recording has a gap until it is back."),
    _RESTART: ("The device restarted.", "What it recorded before is kept."),
}


class LinkWatch:
    def __init__(self, device: str, run: str | None, *, recording: bool) -> None:
        self._device, self._run, self._recording = device, run, recording
        self._down: set[str] = set()
        self._recording_detail: object = None

    @property
    def trouble(self) -> str | None:
        """What is wrong now, if anything."""
        return next((self._words(part) for part in _TROUBLES if part in self._down), None)

    def notes(self, event: Event) -> list[str]:
        match event:
            case BrokerLink(connected=connected):
                return self._change(_BROKER, up=connected)
            case Status(device=self._device, online=online):
                return self._change(_DEVICE, up=online)
            case Health(device=self._device):
                return self._from_health(event)
        return []

    def _from_health(self, health: Health) -> list[str]:
        notes = []
        if health.run != self._run:
            self._run = health.run
            notes.append(self._words(_RESTART))
        if health.link in ("up", "down"):
            notes += self._change(_AMPLIFIER, up=health.link == "up")
        detail = health.message.get("recording_detail")
        if self._recording and isinstance(detail, str) and detail != self._recording_detail:
            notes.append(f"The recording stopped: {detail[:300]}")
        self._recording_detail = detail
        return notes

    def _change(self, part: str, *, up: bool) -> list[str]:
        if up == (part not in self._down):
            return []
        self._down ^= {part}
        return [f"The {part} is back." if up else self._words(part)]

    def _words(self, part: str) -> str:
        return " ".join(_TROUBLES[part]) if self._recording else _TROUBLES[part][0]
