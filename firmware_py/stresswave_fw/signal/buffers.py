"""Buffers, made once. They are typed as the pointers that viper sees, so that mypy checks their widths."""

from array import array


def words(n: int) -> ptr32:
    # A range has a length, so the array is made in one piece and with no copy.
    return array("i", range(n))  # type: ignore[return-value]


def halves(values: range | list[int]) -> ptr16:
    return array("H", values)  # type: ignore[return-value]


class Work:
    """Scratch space that the steps of a window use in turn."""

    def __init__(self) -> None:
        self.first = words(784)
        self.second = words(784)
        self.short = halves(range(512))
        self.mask: ptr8 = bytearray(512)  # type: ignore[assignment]
        self.result = words(3)
