"""Buffers, made once. They are typed as the pointers that viper sees, so that mypy checks their widths."""

from array import array

GENERATED = "stresswave_fw/generated/"


def halves(values: range | list[int]) -> ptr16:
    return array("H", values)  # type: ignore[return-value]


def read_floats(name: str, lengths: list[int]) -> "list[array[float]]":
    """The vectors that follow one another in a generated file."""
    vectors = [array("f", range(length)) for length in lengths]
    with open(GENERATED + name, "rb") as file:
        for vector in vectors:
            file.readinto(vector)
    return vectors


class Work:
    """Scratch space that the steps of a window use in turn. `first` and `second` are halves of one block."""

    def __init__(self) -> None:
        # A range has a length, so the array is made in one piece and with no copy.
        self._block = memoryview(array("i", range(2 * 785 + 3)))
        self.first, self.second = self.stretch(0, 785), self.stretch(785, 785)
        self.short = halves(range(512))
        self.mask: ptr8 = bytearray(512)  # type: ignore[assignment]
        self.result = self.stretch(2 * 785, 3)

    def stretch(self, start: int, length: int) -> ptr32:
        return self._block[start : start + length]  # type: ignore[return-value]
