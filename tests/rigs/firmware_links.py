"""The far ends of the firmware's links: a plain reader on its USB port, and its radio as a BlueZ device."""

import select
import socket
import time
from contextlib import suppress

import numpy as np
import serial

from rigs.bluez import Peripheral
from stresswave.sources.board.decoder import BoardDecoder, BoardInfo
from stresswave.sources.board.driver import RX, TX
from stresswave.stream import Gap, SampleBlock

SERVICE = "6e400001-b5a3-f393-e0a9-e50e24dcca9e"


class Stream:
    """What has been decoded so far. `counts` has zeros where `lost` is true."""

    def __init__(self):
        self.decoder, self.events, self.n_times = BoardDecoder(), [], 0

    def feed(self, data):
        for event in self.decoder.feed(data):
            self.events.append(event)
            self.n_times += getattr(event, "n_times", 0) + getattr(event, "n_samples", 0)

    def of(self, kind):
        return [event for event in self.events if isinstance(event, kind)]

    @property
    def info(self):
        return self.of(BoardInfo)[0]

    @property
    def lost(self):
        signal = self.of(SampleBlock | Gap)
        return np.concatenate(
            [[True] * e.n_samples if isinstance(e, Gap) else [False] * e.n_times for e in signal]
        )

    @property
    def counts(self):
        received = np.hstack([block.counts for block in self.of(SampleBlock)])
        counts = np.zeros((len(received), self.n_times), np.int32)
        counts[:, ~self.lost] = received
        return counts

    def assert_is(self, counts):
        """Each sample that arrived is the right one, at the right time."""
        kept = np.flatnonzero(~self.lost[: counts.shape[1]])
        assert np.array_equal(self.counts[:, kept], counts[:, kept])


def over_usb(board, done, command=b"B--"):
    """Start a stream, and read until `done(stream)`, or for that many samples."""
    stream, deadline = Stream(), time.monotonic() + 60
    with serial.Serial(board.port, timeout=0.02) as port:
        port.write(command)
        while not (done(stream) if callable(done) else stream.n_times >= done):
            board.assert_running()
            assert time.monotonic() < deadline
            stream.feed(port.read(65536))
    return stream


class Central:
    """Acts on the firmware's radio directly. The packets are those that upy/bluetooth.py reads."""

    def __init__(self, board):
        self._radio = board.radio

    def connect(self, mtu):
        self._act(b"C" + bytes([mtu]))

    def disconnect(self):
        self._act(b"D")

    def write(self, data):
        self._act(b"W" + bytes([len(data)]) + data)

    def notifications(self, limit=10_000):
        found = []
        with suppress(BlockingIOError):
            while len(found) < limit:
                found.append(self._radio.recv(512, socket.MSG_DONTWAIT))
        return found

    def _act(self, packet):
        self._radio.send(packet.ljust(8, b"\0"))


class BoardPeripheral(Peripheral):
    """It has the name and the service that the firmware advertises."""

    def __init__(self, board, mtu):
        advert, scan_response = (bytes.fromhex(board.noted(key)) for key in ("advert", "scan_response"))
        assert advert[3:5] == bytes([len(advert) - 4, 0x09])
        assert scan_response[2:][::-1].hex() == board.noted("service") == SERVICE.replace("-", "")
        super().__init__(
            advert[5:].decode(), SERVICE, {TX: ["notify"], RX: ["write-without-response"]}, mtu=mtu
        )
        self.sizes = set()
        self._central, self._linked = Central(board), False

    def written(self, uuid, data):
        if not self._linked:
            self._central.notifications()
            self._central.connect(self.mtu)
            self._linked = True
        self._central.write(data)

    def tick(self):
        # dbus-fast gives up on a full socket, so pass on only what that surely has room for.
        _, has_room, _ = select.select([], [self.daemon._bus._sock], [], 0)
        for data in self._central.notifications(80 if has_room else 0):
            self.sizes.add(len(data))
            self.notify(TX, data)

    def disconnected(self):
        self._central.disconnect()
        self._linked = False
