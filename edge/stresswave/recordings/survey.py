"""The quality of each channel of a recording, window by window."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from stresswave.signal import Window
from stresswave.signal.quality import LOST


@dataclass
class Survey:
    """`quality` has each channel's word for the window that ends at each `t`. Gaps are left out."""

    channels: tuple[str, ...]
    t: list[float] = field(default_factory=list)
    quality: list[tuple[str, ...]] = field(default_factory=list)
    is_whole: bool = True

    def shares(self) -> dict[str, dict[str, float]]:
        """Channel -> word -> share of the windows, the commonest first."""
        columns = zip(self.channels, zip(*self.quality, strict=True), strict=False)
        return {
            channel: {word: round(count / len(words), 3) for word, count in Counter(words).most_common()}
            for channel, words in columns
        }


def survey(channels: tuple[str, ...], windows: Iterable[Window], max_windows: int | None) -> Survey:
    found = Survey(channels)
    for window in windows:
        if len(found.t) == max_windows:
            found.is_whole = False
            break
        if LOST not in window.quality:
            found.t.append(window.t)
            found.quality.append(window.quality)
    return found
