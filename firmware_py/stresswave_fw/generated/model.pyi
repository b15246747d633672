"""One model, and the edge's tables and limits for its signal settings."""

ID: str
SITES: tuple[tuple[str, ...], ...]  # For each channel, its lower-case spellings.
SEES_BLINKS: tuple[bool, ...]
HAS_BASELINE_HEAD: bool
HAS_ABSOLUTE_HEAD: bool

# Bytes that hold little-endian 16-bit numbers. Those that can be negative have 2**15 added.
MAINS_WAVES: ptr16  # 0.1 s each of the cosine at 50 and 60 Hz, then of the sine.
FADE: ptr16

MAINS_WEIGHTS: tuple[float, float]
MAINS_UV: float
MAINS_ALONE_UV: float
MAINS_ALONE_RATIO: float
STRONG_HUM: int
STRONG_HUM_AT_START: int
HUM_LINES: tuple[int, int]  # How many lines of hum.bin are for 50 Hz, and how many then for 60 Hz.
MIN_BRIDGED_HUM: int
RAIL: int
MIN_PEAK: int
MAX_PEAK: int
MAX_BLINK: int
MUSCLE: int
BLINK: int
SKIRT: int
MIN_KEPT: int
MAX_SWAY: int
MIN_KEPT_AFTER_SWAY: int

UV_PER_STEP: float
DENSITY_PER_SUM: float
POWER_BANDS_HZ: tuple[tuple[int, int], ...]
LINK_BANDS_HZ: tuple[tuple[int, int], ...]
RIDGE: float
LOG_FLOOR: float
