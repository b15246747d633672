"""Feeds samples.bin to the firmware's monitor, and prints each window's decision and, if asked, its integers.

A record is the length of the gap before it (16 bits), the lead-off bits, and 24 bits for each channel.
"""

import binascii
import json
import sys

from stresswave_fw.decision.monitor import Monitor
from stresswave_fw.decision.states import NAMES, UNCERTAIN
from stresswave_fw.generated import model
from stresswave_fw.signal.quality import WORDS

baseline_s, with_integers = int(sys.argv[1]), sys.argv[2] == "True"
rows = list(range(len(model.SITES)))


def integers(window):
    from stresswave_fw.features import covariance, lempel_ziv, petrosian, rer, wavelet
    from stresswave_fw.features.scaling import normalise

    def normalised(compute):
        return [normalise(window, row) and compute(window.work) for row in rows]

    found = {"features": list(monitor.head.features(window))}
    list(covariance.compute(window))
    bands = model.POWER_BANDS_HZ + model.LINK_BANDS_HZ
    found["cross_sums"] = [
        [[covariance.cross_sum(window, i, j, band) for j in rows] for i in rows] for band in bands
    ]
    found["band_sums"] = normalised(rer.band_sums)
    found["wavelet_sums"] = normalised(wavelet.wavelet_sums)
    found["sign_changes"] = [petrosian.sign_changes(samples) for samples in window.samples]
    found["phrase_counts"] = [lempel_ziv.phrase_count(samples, window.work) for samples in window.samples]
    found["samples"] = binascii.hexlify(b"".join(map(bytes, window.samples))).decode()
    return found


def report(decision):
    found = {"state": NAMES[decision.state], "quality": [WORDS[code] for code in decision.quality]}
    if decision.state <= UNCERTAIN:
        found["p_stress"], found["p_window"] = decision.p_stress, decision.p_window
    found["n_floats"] = getattr(sys.modules.get("single"), "n_floats", 0)
    if with_integers and monitor.history.is_whole():
        found.update(integers(monitor.window))
    print(json.dumps(found))


monitor = Monitor(rows, [str(row) for row in rows], baseline_s, report)
record = bytearray(3 + 3 * len(rows))
with open("samples.bin", "rb") as file:
    while file.readinto(record):
        if record[0] or record[1]:
            monitor.history.skip(record[0] << 8 | record[1])
        monitor.history.add(record, 3, record[2])
