"""Buffers, made once. They are typed as the pointers that viper sees, so that mypy checks their widths."""

from array import array

GENERATED = "stresswave_fw/generated/"


def halves(values: range | list[int]) -> ptr16:
    return array("H", values)  # type: ignore[return-value]


class Work:
    """Scratch space that the steps of a window use in turn. `first` and `second` are halves of one block."""

    def __init__(self) -> None:
        # A range has a length, so the array is made in one piece and with no copy.
        self._block = memoryview(array("i", range(1584)))  # The spectrum needs that many.
        self.first, self.second = self.stretch(0, 785), self.stretch(785, 785)
        self.short = halves(range(512))
        self.mask: ptr8 = bytearray(512)  # type: ignore[assignment]
        self.result = self.stretch(2 * 785, 3)

    def stretch(self, start: int, length: int) -> ptr32:
        return self._block[start : start + length]  # type: ignore[return-value]
