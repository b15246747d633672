"""Conditions and checks the window that has just ended."""

from stresswave_fw.generated import model
from stresswave_fw.signal import blinks, conditioning, hum, quality, sway
from stresswave_fw.signal.buffers import Work, halves
from stresswave_fw.signal.history import History


class Window:
    """One window at a time, in buffers that are reused. `unusable` lists the channels that spoil it."""

    def __init__(self, n_channels: int) -> None:
        self.work = Work()
        self.samples = [halves(range(512)) for _ in range(n_channels)]
        self.peaks = [0] * n_channels
        self.mains_uv = [0.0] * n_channels
        self.quality = bytearray(n_channels)
        self.unusable: list[int] = []

    def make(self, history: History) -> None:
        verdicts, channels = self.quality, range(len(self.quality))
        if not history.is_whole():
            verdicts[:] = bytes([quality.LOST] * len(verdicts))
            self.unusable = list(channels)
            return
        self.mains_uv = [self._condition(history, channel) for channel in channels]
        quality.mark_mains(verdicts, self.mains_uv)
        for channel in channels:
            if verdicts[channel] == quality.GOOD:
                verdicts[channel] = quality.artefact(self.samples[channel], self.peaks[channel])
        worst_usable = quality.BLINK if self._repair_blinks() else quality.GOOD
        for channel in channels:
            if verdicts[channel] <= worst_usable and self.peaks[channel] > model.MAX_PEAK:
                verdicts[channel] = quality.MOVEMENT
        self.unusable = [channel for channel in channels if verdicts[channel] > worst_usable]

    def _condition(self, history: History, channel: int) -> float:
        """Also judges the electrode's contact. Returns its mains amplitude."""
        work = self.work
        history.read(channel, work.second)
        n_still = conditioning.differences(work.second, work.first)
        loose = history.lead_off >> channel & 1
        self.quality[channel] = quality.LEAD_OFF if loose else quality.stuck(work.second, n_still, work)
        mains_uv = hum.remove(work, history.n_padded())
        self.peaks[channel] = conditioning.condition(work, self.samples[channel])
        return mains_uv

    def _repair_blinks(self) -> bool:
        """Mark the channels that blink, and cut the blinks out. False if there are none, or too many."""
        blinks.clear(self.work.mask)
        n_kept = -1
        for channel, samples in enumerate(self.samples):
            suspect = self.quality[channel] == quality.GOOD and 2 * self.peaks[channel] >= model.BLINK
            if suspect and model.SEES_BLINKS[channel] and (n_left := blinks.find(samples, self.work)) >= 0:
                self.quality[channel], n_kept = quality.BLINK, n_left
        if n_kept < model.MIN_KEPT:
            return n_kept >= 0 and self._repair_sway()
        self._cut_blinks()
        return True

    def _repair_sway(self) -> bool:
        """Try again with the slow waves taken out. False, with the samples unchanged, if that is no help."""
        work = self.work
        marked = [channel for channel, verdict in enumerate(self.quality) if verdict == quality.BLINK]
        if max(self.peaks[channel] for channel in marked) > model.MAX_SWAY:
            return False
        blinks.clear(work.mask)
        n_kept = -1
        for channel in marked:
            sway.level(self.samples[channel], work.short, work)
            if (n_left := blinks.find(work.short, work)) >= 0:
                n_kept = n_left
        if 0 <= n_kept < model.MIN_KEPT_AFTER_SWAY:
            return False
        self.peaks = [sway.level(samples, samples, work) for samples in self.samples]
        if n_kept >= 0:
            self._cut_blinks()
        return True

    def _cut_blinks(self) -> None:
        self.peaks = [blinks.cut_out(samples, self.work) for samples in self.samples]
