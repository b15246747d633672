"""The `state` and `health` messages, as docs/schemas describes them."""

import json
import os
import time

from stresswave_fw.chip.sampler import SFREQ
from stresswave_fw.decision.states import NAMES, UNCERTAIN, WINDOW_S, Decision
from stresswave_fw.device.battery import UNKNOWN
from stresswave_fw.device.device import Device
from stresswave_fw.generated import model
from stresswave_fw.generated.build import VERSION
from stresswave_fw.signal.quality import WORDS
from stresswave_fw.standalone.backlog import Backlog


class Messages:
    """States are written out by hand: `json` would print a single-precision 0.87 with stray digits."""

    def __init__(self, device: Device, channels: list[str]) -> None:
        self._device = device
        self._channels = channels
        self._run = os.urandom(4).hex()

    def state(self, seq: int, decision: Decision, age_ms: int, *, late: bool) -> str:
        decided = decision.state <= UNCERTAIN
        p_stress, p_window = (
            f"{p:.4f}" if decided else "null" for p in (decision.p_stress, decision.p_window)
        )
        quality = ",".join(
            f'"{name}":"{WORDS[decision.quality[i]]}"' for i, name in enumerate(self._channels)
        )
        fields = [
            f'"schema":1,"device":"{self._device.name}","run":"{self._run}","seq":{seq}',
            f'"time":"{_timestamp(age_ms)}","t":{WINDOW_S * (seq + 1)}.0,"state":"{NAMES[decision.state]}"',
            f'"p_stress":{p_stress},"p_window":{p_window},"model":"{model.ID}"',
            '"quality":{' + quality + "}",
        ]
        if decision.detail:
            fields.append('"detail":' + json.dumps(decision.detail))
        if late:
            fields.append(f'"backlog":true,"age_s":{age_ms / 1000:.1f}')
        return "{" + ",".join(fields) + "}"

    def health(self, backlog: Backlog) -> str:
        device = self._device
        front_end, sampler = device.front_end, device.front_end.sampler
        health = {
            "schema": 1,
            "device": device.name,
            "run": self._run,
            "time": _timestamp(0),
            "uptime_s": WINDOW_S * backlog.next_seq,
            "version": VERSION,
            "model": model.ID,
            "source": "board",
            "link": "down" if front_end.fault else "up",
            "link_detail": front_end.fault or device.problem or None,
            "reconnects": front_end.n_restarts,
            "channels": self._channels,
            "sfreq": SFREQ,
            "samples": sampler.n_read,
            "samples_lost": sampler.n_missed + sampler.n_corrupt,
            "battery_percent": None if device.battery.percent == UNKNOWN else device.battery.percent,
            "queue_depth": backlog.next_seq - backlog.first_seq,
            "drops": {"states": backlog.n_dropped, "samples": sampler.n_overrun},
            "remote_control": False,
        }
        return json.dumps(health)


def _timestamp(age_ms: int) -> str:
    seconds, milliseconds = divmod(time.time_ns() // 1_000_000 - age_ms, 1000)
    year, month, day, hour, minute, second = time.gmtime(max(seconds, 0))[:6]
    return f"{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{milliseconds:03}Z"
