"""One stream at a time, to whichever link asked last. The chip is idle while nobody is listening."""

import gc
import json

from micropython import const

from stresswave_fw.amplifier.ble import Ble
from stresswave_fw.amplifier.commands import Commands
from stresswave_fw.amplifier.cyton import Cyton
from stresswave_fw.amplifier.frames import Framer, info_frame
from stresswave_fw.amplifier.usb import Usb
from stresswave_fw.chip.ads1299 import Setup
from stresswave_fw.chip.sampler import SFREQ
from stresswave_fw.device import led
from stresswave_fw.device.device import Device
from stresswave_fw.device.settings import GAINS
from stresswave_fw.generated.build import BOARD, VERSION

_BYTES_AT_ONCE = const(64)
_FRAMES_AT_ONCE = const(4)
_RADIO_SAMPLES = const(10)
# An ESP32 copies its USB output to a UART at 115,200 baud. A write that overfills that UART's 128 bytes
# waits with the data-ready callback held up, and loses samples. Four samples make at most 111 bytes.
_USB_SAMPLES = const(4)


class Amplifier:
    def __init__(self, device: Device) -> None:
        self._device = device
        self._usb = Usb()
        self._ble = Ble("Stresswave-" + device.name) if device.settings.bluetooth else None
        self._usb_commands, self._ble_commands = Commands(), Commands()
        self._cyton = Cyton(device, self._usb)
        self._link: Usb | Ble | None = None
        self._framer = Framer(1, 24, 1)
        self._told_fault: str | None = None
        self._n_hangups = self._n_checked = 0
        gc.collect()
        self._least_free = gc.mem_free() // 2

    def poll(self) -> None:
        if self._ble is not None:
            self._ble.poll()
            if self._ble.n_hangups != self._n_hangups:
                self._n_hangups = self._ble.n_hangups
                if self._link is self._ble:
                    self._stop()
            self._listen(self._ble, self._ble_commands)
        self._listen(self._usb, self._usb_commands)
        if self._link is not None:
            self._pump(self._link)
        elif self._cyton.streaming:
            self._cyton.pump()
        elif self._n_checked != self._n_hangups:
            self._n_checked = self._n_hangups
            self._check_heap()

    def pattern(self) -> int:
        return led.WORKING if self._link is not None or self._cyton.streaming else led.WAITING

    def close(self) -> None:
        if self._ble is not None:
            self._ble.close()

    def _check_heap(self) -> None:
        """A Pico never frees notifications that were queued when a link dropped, and crashes on a full heap.

        Only a restart gets them back, and it costs least now, between streams.
        """
        gc.collect()
        if gc.mem_free() < self._least_free:
            raise MemoryError("Lost Bluetooth links have taken half of the heap.")

    def _listen(self, link: Usb | Ble, commands: Commands) -> None:
        if commands.timed_out() and link is self._usb and self._link is None:
            self._cyton.reply("Timeout processing multi byte message")
        for _ in range(_BYTES_AT_ONCE):
            byte = link.read()
            if byte < 0:
                return
            if command := commands.feed(byte):
                self._obey(link, command)

    def _obey(self, link: Usb | Ble, command: str) -> None:
        if command[0] == "B":
            self._begin(link, command)
        elif command == "s":
            if link is (self._link or self._usb):
                self._stop()
        elif link is self._usb:
            if command in "bv":
                self._stop()
            if self._link is None:
                self._cyton.obey(command)

    def _begin(self, link: Usb | Ble, command: str) -> None:
        """`B`, how many inputs, and the gain's code. Anything else in either place means the setting."""
        settings = self._device.settings
        n_inputs = int(command[1]) if command[1] in "12345678" else len(settings.channels)
        gain = GAINS[int(command[2])] if command[2] in "0123456" else settings.gain
        self._stop()
        self._framer = Framer(n_inputs, gain, _USB_SAMPLES if link is self._usb else _RADIO_SAMPLES)
        self._link, self._told_fault = link, None
        link.restart()
        self._device.front_end.start(Setup(settings, n_inputs, gain))

    def _stop(self) -> None:
        self._link = None
        self._cyton.streaming = False
        self._device.front_end.stop()

    def _pump(self, link: Usb | Ble) -> None:
        front_end = self._device.front_end
        for _ in range(_FRAMES_AT_ONCE):
            if not link.ready():
                return
            if front_end.fault != self._told_fault:
                self._told_fault = front_end.fault
                link.send(info_frame(self._info()))
            elif self._framer.fill(front_end.sampler, self._device.battery.percent):
                link.send(self._framer.frame)
            else:
                return

    def _info(self) -> str:
        device, sampler = self._device, self._device.front_end.sampler
        info = {
            "name": device.name,
            "board": BOARD,
            "firmware": VERSION,
            "sfreq": SFREQ,
            "channels": device.settings.channels,
            "fault": device.front_end.fault,
            "problem": device.problem,
            "overrun": sampler.n_overrun,
            "missed": sampler.n_missed,
            "corrupt": sampler.n_corrupt,
            "restarts": device.front_end.n_restarts,
        }
        return json.dumps(info)
