"""The faults of the OpenBCI GUI's BDF writer (DataWriterBDF.pde), and the evidence for each.

Up to version 4 it reversed the bits of each byte. From version 5 it stores whole microvolts where the header
promises counts. Every version gives a Ganglion the Cyton's range. The header is the same in all of them, and
in a correct file, so only the samples can tell.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from stresswave.recordings.formats.edf_header import Header, SignalHeader
from stresswave.stream import UV_PER_COUNT

REVERSED_BITS = np.packbits(np.unpackbits(np.arange(256, dtype=np.uint8)), bitorder="little")
_RANGE_UV = 187_500
_GANGLION_UV_PER_COUNT = 15_686 / (2**23 - 1)
_MINUS_ONE_G = 0xFFFF
"""From version 5 acceleration is cut to whole g and then loses four bits, which leaves only this or 0."""
_USUAL_RHYTHMS_UV = 2.0
"""From 8 to 30 Hz, in three seconds of four, 80 of 81 real recordings from six amplifiers had more."""
_MIN_RHYTHMS_UV = 0.9
"""Under the header's scale, whole microvolts give less than this unless the EEG is drowned in noise."""

_Digital = NDArray[np.int32]


@dataclass(frozen=True)
class Repair:
    """Each stored value, with its bits put back if `reverses_bits`, is `gain` microvolts.

    With no `gain`, nothing is changed, and the `note` only tells of a doubt.
    """

    reverses_bits: bool
    gain: float | None
    note: str


def inputs_of(header: Header) -> list[SignalHeader]:
    """The EEG signals, if the header is as the GUI writes it. Otherwise none."""
    if header.width != 3 or header.variant or header.record_s != 1 or header.description != "X X X X X":
        return []
    *signals, last = header.signals
    inputs = [signal for signal in signals if signal.transducer == "AgAgCl electrode"]
    is_usual = all(signal.unit == "uV" and abs(signal.gain / UV_PER_COUNT - 1) < 1e-4 for signal in inputs)
    rates = {signal.n_samples for signal in inputs}
    return inputs if is_usual and last.is_annotations and len(rates) == 1 and min(rates) >= 100 else []


def find_repair(header: Header, stored: _Digital, reversed_: _Digital, motion: _Digital) -> Repair | None:
    """From the first samples of the inputs, (n_inputs, n_times), as stored and with their bits reversed.

    `motion` is what the accelerometer's signals hold, if there are any.
    """
    inputs = inputs_of(header)
    moves = np.mean(np.diff(stored) != 0, axis=1) > 0.2
    if not np.any(moves):
        return None
    # Reversed bits turn each small step into a large one.
    steps = [np.abs(np.diff(values[moves])).mean(axis=1) for values in (reversed_, stored)]
    if np.log(steps[0] / steps[1]).mean() < np.log(0.8):
        # The GUI gives the Ganglion's range to the annotations, where it was meant for the inputs.
        is_ganglion = len(inputs) == 4 and abs(header.signals[-1].gain / _GANGLION_UV_PER_COUNT - 1) < 1e-4
        note = "Repaired: the OpenBCI GUI, up to version 4, reversed the bits of each byte."
        if is_ganglion:
            scale = f"It also gave a Ganglion the Cyton's scale; a count is {_GANGLION_UV_PER_COUNT:.3g} µV."
            return Repair(True, _GANGLION_UV_PER_COUNT, f"{note} {scale}")
        return Repair(True, inputs[0].gain, note)
    return _scale_repair(stored, moves, motion, inputs[0].n_samples)


def _scale_repair(stored: _Digital, moves: NDArray[np.bool_], motion: _Digital, sfreq: int) -> Repair | None:
    if np.abs(stored).max() > _RANGE_UV or not np.isin(motion, (0, _MINUS_ONE_G)).all():
        return None
    is_certain = np.any(motion) or np.mean(np.abs(stored) == _RANGE_UV, axis=1).max() > 0.05
    spectra = _spectra(stored[moves], sfreq)
    sizes = np.sqrt((np.abs(spectra[..., 8:31]) ** 2).sum(axis=2))
    rhythms_uv = np.quantile(sizes[sizes > 0], 0.25) * UV_PER_COUNT if sizes.any() else np.inf
    factor = f"{1 / UV_PER_COUNT:.2f} times as large"
    if is_certain or (rhythms_uv < _MIN_RHYTHMS_UV and not _is_amplifier_noise(spectra)):
        fault = "the OpenBCI GUI, from version 5, stores whole microvolts where its header promises counts"
        return Repair(False, 1.0, f"Repaired: {fault}. The values are {factor} as the header makes them.")
    if rhythms_uv < _USUAL_RHYTHMS_UV:
        doubt = "The signal is small. If the OpenBCI GUI 5 or 6 wrote this file, the true values are"
        return Repair(False, None, f"{doubt} {factor}; the samples cannot tell.")
    return None


def _spectra(stored: _Digital, sfreq: int) -> NDArray[np.complex128]:
    """(n_inputs, n_seconds, hertz). The magnitudes are RMS, in stored steps."""
    seconds = stored.reshape(len(stored), -1, sfreq).astype(np.float64)
    taper = np.hanning(sfreq)
    taper *= np.sqrt(2 / (sfreq * (taper**2).sum()))
    return np.fft.rfft((seconds - seconds.mean(axis=2, keepdims=True)) * taper)


def _is_amplifier_noise(spectra: NDArray[np.complex128]) -> bool:
    """Shorted inputs give white noise, each its own. EEG falls with frequency, or shares a reference."""
    powers = np.abs(spectra) ** 2
    if np.median(powers[..., 2:14]) > 2 * np.median(powers[..., 32:46]):
        return False
    band = spectra[..., 2:46].reshape(len(spectra), -1)
    shared = np.abs(band @ band.conj().T)
    own = np.sqrt(np.diag(shared))
    return bool((np.triu(shared, 1) <= 0.4 * np.outer(own, own)).all())
