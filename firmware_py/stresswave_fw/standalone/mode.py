"""Classifies on the board, and publishes `state`, `status` and `health`."""

import time

from micropython import const

from stresswave_fw.chip.ads1299 import Setup
from stresswave_fw.chip.sampler import DATA
from stresswave_fw.decision import states
from stresswave_fw.decision.monitor import Monitor
from stresswave_fw.device import led
from stresswave_fw.device.device import Device
from stresswave_fw.standalone.backlog import Backlog
from stresswave_fw.standalone.messages import Messages
from stresswave_fw.standalone.mqtt import Client
from stresswave_fw.standalone.wifi import Wifi

_SAMPLES_AT_ONCE = const(250)
_LATE_MS = const(5000)
_SETTLE_MS = const(2000)  # After an outage, the head start that subscribers get to reconnect.
_HEALTH_EVERY = const(5)


class Standalone:
    def __init__(self, device: Device, rows: list[int]) -> None:
        settings = device.settings
        names = [settings.channels[row] for row in rows]
        self._device = device
        self._monitor = Monitor(rows, names, settings.baseline_seconds, self._take)
        self._backlog = Backlog(len(rows))
        self._messages = Messages(device, names)
        self._topic = f"stresswave/{device.name}/"
        self._wifi = Wifi(settings)
        self._client = Client(settings, device.name, self._topic + "status")
        self._state = states.NO_SIGNAL
        self._counter = self._health_seq = 0
        self._sent_seq = -1
        self._announced = self._awaited = self._settled = False
        self._announced_at = time.ticks_ms()
        device.front_end.start(Setup(settings, len(settings.channels), settings.gain))

    def poll(self) -> None:
        self.take_samples()
        if self._wifi.poll():
            self._client.poll()
        else:
            self._client.close()
        if not self._client.connected:
            self._announced = self._awaited = self._settled = False
        elif self._client.idle:
            self._publish()

    def take_samples(self) -> None:
        front_end, history = self._device.front_end, self._monitor.history
        sampler, ring = front_end.sampler, front_end.sampler.ring
        for _ in range(_SAMPLES_AT_ONCE):
            at = sampler.oldest()
            if at < 0:
                # While the chip is silent the counter runs on by the clock, so `no_signal` comes on time.
                if not front_end.listening:
                    self._skip_to(sampler.counter)
                return
            self._skip_to(ring[at] << 8 | ring[at + 1])
            self._counter = (self._counter + 1) & 0xFFFF
            history.add(ring, at + DATA, ring[at + 2])
            sampler.release()

    def pattern(self) -> int:
        if not self._client.connected:
            return led.WAITING
        return led.WORKING if self._state <= states.UNCERTAIN else led.CALIBRATING

    def close(self) -> None:
        self._client.close()

    def _skip_to(self, counter: int) -> None:
        if counter != self._counter:
            n_lost, self._counter = (counter - self._counter) & 0xFFFF, counter
            self._monitor.history.skip(n_lost)

    def _take(self, decision: states.Decision) -> None:
        self._state = decision.state
        self._backlog.put(decision)

    def _publish(self) -> None:
        client, backlog = self._client, self._backlog
        if self._awaited:
            self._awaited = False
            backlog.confirm(self._sent_seq)
        if not self._announced:
            print("Publishing on", self._topic + "state")
            client.publish(self._topic + "status", "online", retain=True)
            self._announced, self._announced_at, self._health_seq = True, time.ticks_ms(), 0
        elif backlog.next_seq >= self._health_seq:
            client.publish(self._topic + "health", self._messages.health(backlog), retain=True)
            self._health_seq = backlog.next_seq + _HEALTH_EVERY
        elif not self._settled:
            self._settled = time.ticks_diff(time.ticks_ms(), self._announced_at) >= _SETTLE_MS
        elif backlog.first_seq < backlog.next_seq:
            seq = backlog.first_seq
            decision, age_ms = backlog.oldest()
            late = age_ms > _LATE_MS or seq == self._sent_seq
            client.publish(self._topic + "state", self._messages.state(seq, decision, age_ms, late=late))
            self._sent_seq, self._awaited = seq, True
