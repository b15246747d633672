"""Devices' packets, built from their published formats and without the project's own code."""

import numpy as np

from stresswave.stream import Gap, SampleBlock

MUSE_EEG = [f"273e000{number}-4c4d-454d-96be-f03bac821358" for number in range(3, 7)]


def cyton(counter, counts, footer=0xC0):
    fields = b"".join(int(count).to_bytes(3, signed=True) for count in counts)
    return bytes([0xA0, counter % 256]) + fields + bytes(6) + bytes([footer])


def thinkgear(payload):
    return b"\xaa\xaa" + bytes([len(payload)]) + payload + bytes([255 - sum(payload) % 256])


def thinkgear_raw(count):
    return thinkgear(b"\x80\x02" + int(count).to_bytes(2, signed=True))


def _ganglion_fields(values):
    bits = "".join(format(int(value) % 2**19, "019b") for value in values.T.ravel())
    return int(bits, 2).to_bytes(19)


def ganglion_signed(values):
    """The nearest values that a field can hold: its lowest bit is its sign."""
    return values & ~1 | (values < 0)


def ganglion3(counts):
    """Packets for (4, n_times) counts, whose top 19 bits are sent. The last of each 201 samples never is."""
    fields = ganglion_signed(np.delete(counts, np.s_[200::201], axis=1) >> 5)
    return [
        bytes([100 + at // 2 % 100]) + _ganglion_fields(fields[:, at : at + 2])
        for at in range(0, fields.shape[1] - 1, 2)
    ]


def ganglion2(counts):
    """A whole sample, then 100 packets of differences, and so on. Each sample is off by at most 1."""
    packets, at = [], 0
    while at < counts.shape[1] - 1:
        if (place := len(packets) % 101) == 0:
            held = counts[:, at]
            packets.append(b"\0" + b"".join(int(c).to_bytes(3, signed=True) for c in held) + b"ABCDEFG")
            at += 1
            continue
        first = ganglion_signed(held - counts[:, at])
        second = ganglion_signed(held - first - counts[:, at + 1])
        held, at = held - first - second, at + 2
        packets.append(bytes([100 + place]) + _ganglion_fields(np.column_stack([first, second])))
    return packets


def muse(counts, first=0):
    """(characteristic, packet) for (4, n_times) counts around zero, in the order that a headband uses."""
    return [
        (MUSE_EEG[row], _muse_packet(first + at // 12, counts[row, at : at + 12]))
        for at in range(0, counts.shape[1] - 11, 12)
        for row in (3, 2, 0, 1)
    ]


def _muse_packet(counter, counts):
    return bytes.fromhex(f"{counter % 2**16:04x}" + "".join(f"{count + 2048:03x}" for count in counts))


def muse_light(counts):
    """(characteristic, packet) for the infrared sensor's counts."""
    uuid, fields = "273e0010-4c4d-454d-96be-f03bac821358", [int(count).to_bytes(3) for count in counts]
    return [
        (uuid, (at // 6).to_bytes(2) + b"".join(fields[at : at + 6])) for at in range(0, len(fields) - 5, 6)
    ]


def athena(*parts):
    """A packet of (tag, counter, data)."""
    body = b"".join(bytes([tag, counter % 256, 0, 0, 0]) + data for tag, counter, data in parts)
    return bytes([9 + len(body), *bytes(8)]) + body


def strap(bpm, intervals_s=(), *, contact=None, wide=False, energy=None):
    flags = (
        wide | {None: 0, False: 4, True: 6}[contact] | 8 * (energy is not None) | 16 * bool(len(intervals_s))
    )
    words = [energy] * (energy is not None) + [round(1024 * each) for each in intervals_s]
    rate = round(bpm).to_bytes(1 + wide, "little")
    return bytes([flags]) + rate + b"".join(word.to_bytes(2, "little") for word in words)


def timeline(events, unit="counts"):
    """The blocks side by side as floats, with NaN in the gaps."""
    blocks = [event for event in events if isinstance(event, SampleBlock)]
    n_channels = len(blocks[0].counts) if blocks else 1
    pieces = [
        np.full((n_channels, event.n_samples), np.nan) if isinstance(event, Gap) else getattr(event, unit)
        for event in events
        if isinstance(event, SampleBlock | Gap)
    ]
    return np.hstack([np.empty((n_channels, 0)), *pieces])


def n_lost(events):
    return sum(event.n_samples for event in events if isinstance(event, Gap))


def troubled(sent, seed, every):
    """Lose, cut, repeat or swap one in `every`. Returns what arrives, and the places that are missing."""
    random, arriving, missing = np.random.default_rng(seed), [[item] for item in sent], []
    for at in range(every, len(sent) - 3 * every, every):
        fault, item = random.integers(4), sent[at]
        if fault < 2:
            cut = (item[0], item[1][:9]) if isinstance(item, tuple) else item[:9]
            arriving[at] = [cut] * fault
            missing.append(at)
        else:
            arriving[at] = [item] * (fault - 2)
            arriving[at + random.integers(1, 4)].append(item)
    return [item for items in arriving for item in items], missing
