"""The proof that the viper code cannot overflow. Each function's output range is the next one's input."""

from collections import Counter
from functools import cache, partial
from random import Random

import numpy as np
import pytest

from rigs.viper_ranges import Span, UnsafeError, hull, kernels
from rigs.viper_thumb import CORES, WIDTHS, machine_code, run
from stresswave.features import spectrum, wavelet
from stresswave.signal import SignalSettings, hum
from stresswave_host.firmware import tables
from stresswave_host.firmware.source import PACKAGE, source_dir

SOURCES = {path.stem: path.read_text() for path in (source_dir() / PACKAGE).rglob("*.py")}
VIPER = {
    f"{stem}.{name}": kernel for stem, source in SOURCES.items() for name, kernel in kernels(source).items()
}
PROOFS = {}
FILES, CONSTANTS = tables.signal_files(SignalSettings()), tables.signal_constants(SignalSettings())
BIAS, HALF = 2**28, 2**15

BYTE = Span(0, 255)
COUNT = Span(BIAS - 2**23, BIAS + 2**23 - 1)
CHANGE = Span(BIAS - 65535, BIAS + 65535)
WIDE = Span(BIAS - hum.MAX_CHANGE, BIAS + hum.MAX_CHANGE)
LEVEL = Span(0, 2 * BIAS)
SAMPLE = Span(1, 2 * HALF - 1)
PART = Span(BIAS - 5_000_000, BIAS + 5_000_000)


def proves(*names):
    def register(proof):
        PROOFS[names] = proof
        return proof

    return register


def blank(n, value=BIAS):
    return [Span(value)] * n


def table(data):
    return [Span(value) for value in np.frombuffer(data, "<u2").tolist()]


@proves("sampler.copy", "frames.crc16", "history._unpack")
def bytes_(copy, crc16, unpack):
    copy([BYTE] * 2355, 0, [BYTE] * 2355, 3, 2352)
    assert crc16([BYTE] * 1032, 1030) in Span(0, 0xFFFF)
    for oldest in (0, 1, 400, 784):
        unpack([BYTE] * 2355, oldest, counts := blank(785))
        assert hull(counts) in COUNT


@proves("conditioning.differences", "conditioning._narrow", "conditioning._resample")
def resampling(differences, narrow, resample):
    differences([COUNT] * 785, changes := blank(784))
    assert hull(changes) in WIDE
    narrow(changes)
    assert hull(changes) in CHANGE
    # The widest band has the largest taps, and the build refuses a table whose sum could be larger still.
    taps, resampled = table(tables.resampler(40.0)), blank(704, 0)
    for phase in range(128):
        resample([CHANGE] * 784, taps[95 * phase : 95 * (phase + 1)], phase, resampled)
    assert hull(resampled) in CHANGE


def rows(name, length):
    values = table(FILES[name])
    return [values[at : at + length] for at in range(0, len(values), length)]


@proves("hum._correlate", "hum._block_sizes", "hum._to_knots", "hum._subtract", "hum._fade_in")
def hum_(correlate, block_sizes, to_knots, subtract, fade_in):
    for wave in range(4):
        correlate([WIDE] * 784, 759, table(CONSTANTS["MAINS_WAVES"]), wave)
    for line, first in zip(rows("hum.bin", 350), (285, 0, 34, 35, 284), strict=True):
        changes, knots = [WIDE] * 784, blank(36)
        for part in range(2):
            to_knots(knots, 18 * part, block_sizes(changes, first, line, part, knots).low)
        subtract(changes, first, line, knots)
        fade_in(changes, first, table(CONSTANTS["FADE"]))
        assert hull(changes) in WIDE


@proves("bridging._weigh", "sway._subtract")
def bridging_and_sway(weigh, subtract):
    for weights in rows("forecast.bin", 75):
        assert weigh([COUNT] * 76, weights) in Span(-(2**26), 2**26)
    for curve in rows("sway.bin", 512):
        subtract([SAMPLE] * 512, curve, levelled := blank(512, HALF))
        assert hull(levelled) in SAMPLE


@proves("conditioning._high_pass", "conditioning.centre")
def high_pass(high_pass, centre):
    high_pass([Span.unknown(BIAS, 65535) for _ in range(704)], levels := blank(512))
    assert hull(levels) in LEVEL
    samples = blank(512, HALF)
    assert centre([LEVEL] * 512, samples) in Span(0, HALF - 1)
    assert hull(samples) in SAMPLE


@proves("quality._longest_run", "quality._count_extremes", "quality.roughness")
def quality(longest_run, count_extremes, roughness):
    longest_run([COUNT] * 785, blank(3))
    count_extremes([COUNT] * 785, COUNT, COUNT)
    roughness([SAMPLE] * 512)


@proves(
    "order.ranked", "blinks._deflections", "blinks.clear", "blinks._mark", "blinks._join", "blinks._mirror"
)
def blinks(ranked, deflect, clear, mark, join, mirror):
    level = ranked([SAMPLE] * 512, Span(255, 256))
    deflect([SAMPLE] * 512, level, deflections := blank(512))
    clear([BYTE] * 512)
    mark(deflections, Span(0, 2**20), mask := [Span(0, 1)] * 512)
    joined = [LEVEL] * 512
    assert join([SAMPLE] * 512, mask, joined) in Span(0, 511)
    mirror(joined, Span(1, 511))
    assert hull(joined) in LEVEL


@proves("scaling._shift_left", "spectrum._taper", "spectrum._project", "scaling._products")
def spectra(shift_left, taper, project, products):
    for shift in range(16):
        peak = 2 ** (15 - shift) - 1
        shift_left([Span(HALF - peak, HALF + peak)] * 512, shift, shifted := blank(512, HALF))
        assert hull(shifted) in SAMPLE
    taper([SAMPLE] * 512, Span(0, 256), table(tables.unsigned(spectrum.HAMMING_Q15)), tapered := blank(256))
    for turn in (256, 1024):
        cosine = table(tables.biased(spectrum.COSINE_Q11[:: 1024 // turn]))
        project(tapered, cosine, turn, Span(1, 160), parts := blank(2), 0)
        assert hull(parts) in PART
    products([PART] * 408, [PART] * 408, 0, 408, blank(1))


@proves("wavelet._convolve", "wavelet._narrow", "petrosian.sign_changes", "lempel_ziv._split")
def other_features(convolve, narrow, sign_changes, split):
    low = np.array(wavelet.LOW_PASS_Q15)
    filters, n = table(tables.biased([*low, *low[::-1] * np.tile([1, -1], 4)])), 512
    for _ in range(5):
        for first_tap in (8, 0):
            n_out = convolve([SAMPLE] * n, n, filters, first_tap, coefficients := blank(259)).low
            assert hull(coefficients) in PART
        narrow(coefficients, n := n_out, samples := blank(259, HALF))
        assert hull(samples) in SAMPLE
    sign_changes([SAMPLE] * 512)
    split([SAMPLE] * 512, Span(0, 65535), [BYTE] * 512)


@cache
def compiled(module, arch):
    return machine_code(SOURCES[module], arch)


def assert_the_picos_agree(name, arguments, random):
    """Draw values from the ranges, ends and all, and run both the source and each Pico's machine code."""

    def draw(span):
        return random.choice([span.low, span.high, random.randint(span.low, span.high)])

    (module, function), kernel = name.split("."), VIPER[name]
    drawn = [
        [Span(draw(cell)) for cell in each]
        if isinstance(each, list)
        else draw(each)
        if isinstance(each, Span)
        else each
        for each in arguments
    ]

    def as_memory():
        return [
            np.array([cell.low for cell in each], WIDTHS[kind]) if isinstance(each, list) else each
            for each, kind in zip(drawn, kernel.kinds, strict=True)
        ]

    memories = {arch: as_memory() for arch in CORES}
    expected = kernel(*drawn).low
    for arch, memory in memories.items():
        assert run(compiled(module, arch)[function], arch, memory)[0] == expected
        np.testing.assert_equal(memory, as_memory())


@pytest.mark.parametrize("names", PROOFS, ids=[proof.__name__ for proof in PROOFS.values()])
def test_no_input_can_overflow_and_the_arm_code_agrees(names):
    n_calls, random = Counter(), Random(0)

    def checked(name, *arguments):
        n_calls[name] += 1
        if n_calls[name] <= 3:
            assert_the_picos_agree(name, arguments, random)
        return VIPER[name](*arguments)

    PROOFS[names](*(partial(checked, name) for name in names))


@pytest.mark.parametrize("arch", CORES)
def test_the_instructions_in_a_window_stay_within_the_manuals_estimate(arch):
    """The two loops that are nearly all of the integer work, for five channels."""
    words, taps = (
        np.full(785, BIAS, "<u4"),
        np.frombuffer(tables.resampler(40.0), "<u2")[95 * 64 : 95 * 65].copy(),
    )
    six_outputs = run(
        compiled("conditioning", arch)["_resample"], arch, [words, taps, 64, words.copy()], count=True
    )[1]
    cosine = np.full(256, HALF, "<u2")
    one_bin = run(
        compiled("spectrum", arch)["_project"], arch, [words, cosine, 256, 1, words.copy(), 0], count=True
    )[1]
    millions = 5 * (six_outputs * 704 / 6 + one_bin * (40 + 29) * 3) / 1e6
    print(f"{arch}: {millions:.1f} million instructions a window")
    assert millions < 42


def test_every_viper_function_has_a_proof():
    assert sorted(name for names in PROOFS for name in names) == sorted(VIPER)


@pytest.mark.parametrize(
    ("body", "complaint"),
    [
        ("total += data[i] * data[i]", "does not fit 32 bits"),
        ("total += (data[i] << 16) >> 16", "does not fit 32 bits"),
        ("total += data[i] << 14", "does not fit 32 bits"),
        ("total = data[i + 1]", "an index"),
        ("data[i] = data[i] - 1", "a store"),
        ("if data[i] > 5:\n            total = total + (1 << 30)", "does not fit 32 bits"),
    ],
)
def test_the_proof_finds_faults(body, complaint):
    source = f"""
@micropython.viper
def f(data: ptr16) -> int:
    total = 0
    for i in range(4):
        {body}
    return total
"""
    with pytest.raises(UnsafeError, match=complaint):
        kernels(source)["f"]([Span(0, 65535)] * 4)


def test_one_more_bit_of_input_would_overflow_the_high_pass():
    with pytest.raises(UnsafeError, match="does not fit"):
        VIPER["conditioning._high_pass"]([Span.unknown(BIAS, 2 * 65535) for _ in range(704)], blank(512))
