"""States and episodes as the small rows that are stored, each at its true time."""

import threading
from dataclasses import dataclass

from stresswave.client import Episode, Health, State
from stresswave.client.clocks import DeviceClocks
from stresswave.control.wearers import wearer_id
from stresswave.errors import InputError
from stresswave.signal import WINDOW_S
from stresswave_host.history.database import STATES

_MAX_ID_LENGTH = 64
_MAX_RUNS = 20_000


@dataclass(frozen=True, slots=True)
class Entry:
    """The true time lies from `earliest_ms` to `time_ms`. They differ only if nobody knows it.

    `wearer_id` is there if the device knew its wearer.
    """

    device: str
    run: str
    time_ms: int
    earliest_ms: int
    t: float
    episode: int | None
    simulated: bool
    wearer_id: str | None


@dataclass(frozen=True, slots=True)
class StateEntry(Entry):
    """`wearer_name` is there if the device's health says whose `wearer_id` it is."""

    seq: int
    state: int
    span_ms: int
    p_stress: float | None
    p_window: float | None
    model: str | None
    wearer_name: str | None


@dataclass(frozen=True, slots=True)
class EpisodeEntry(Entry):
    start_t: float
    duration_s: float
    p_mean: float | None
    reason: str | None


class EntryMaker:
    """Takes each event once, in the order of arrival. Any thread may ask for `saved_clocks`."""

    def __init__(self, saved_clocks: str | None) -> None:
        self._clocks, self._lock = DeviceClocks(saved_clocks), threading.Lock()
        self._hops: dict[tuple[str, str], tuple[int, float, float]] = {}

    def saved_clocks(self) -> str:
        with self._lock:
            return self._clocks.dump()

    def entry(
        self,
        event: State | Episode,
        heard_at: float,
        health: Health | None = None,
        *,
        simulated: bool = False,
    ) -> Entry:
        """`heard_at` is the `time.time()` of the event's arrival, and `health` the device's latest."""
        simulated = simulated or bool(health and health.simulated)
        with self._lock:
            placed = self._clocks.place(event, heard_at)
        run, times = event.run[:_MAX_ID_LENGTH], (round(1000 * placed.time), round(1000 * placed.earliest))
        who = event.wearer_id and event.wearer_id[:_MAX_ID_LENGTH]
        if isinstance(event, Episode):
            return EpisodeEntry(
                *(event.device, run, *times, event.t, event.number, simulated, who),
                start_t=event.start_t,
                duration_s=event.duration_s,
                p_mean=event.p_mean,
                reason=(event.reason or "calm")[:_MAX_ID_LENGTH] if event.ended else None,
            )
        return StateEntry(
            *(event.device, run, *times, event.t, event.episode, simulated, who),
            seq=event.seq,
            state=STATES.index(event.state),
            span_ms=round(1000 * self._hop_s(event, run)),
            # With no model, the 0.5 that a device sends is no reading.
            p_stress=event.p_stress if event.model else None,
            p_window=event.p_window if event.model else None,
            model=event.model and event.model[:_MAX_ID_LENGTH],
            wearer_name=_name_of(event.wearer_id, health),
        )

    def _hop_s(self, state: State, run: str) -> float:
        """Learnt from the states before this one, since messages do not carry it."""
        key = (state.device, run)
        seq, t, hop_s = self._hops.pop(key, (state.seq, state.t, WINDOW_S))
        if seq != state.seq and 0 < (step_s := (state.t - t) / (state.seq - seq)) <= WINDOW_S + 1e-3:
            hop_s = step_s
        self._hops[key] = (state.seq, state.t, hop_s)
        if len(self._hops) > _MAX_RUNS:
            del self._hops[next(iter(self._hops))]
        return hop_s


def _name_of(wanted_id: str | None, health: Health | None) -> str | None:
    try:
        return health.wearer if health and health.wearer and wearer_id(health.wearer) == wanted_id else None
    except InputError:
        return None
