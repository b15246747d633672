"""Block floating point: a quiet window gets the same relative precision as a loud one."""

import numpy as np
from numpy.typing import NDArray

from stresswave.signal.quality import peaks
from stresswave.signal.settings import UV_PER_STEP


def normalise(samples: NDArray[np.int32]) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
    """Shift each channel left until its peak has 15 bits. Also returns each one's new step in µV.

    The input is (n_channels, n_times) within ±32767, and so is the output.
    """
    factors = np.array([1 << 15 - peak.bit_length() for peak in peaks(samples)], np.int32)
    return samples * factors[:, None], UV_PER_STEP / factors
