"""Samples in, decisions out: the one path that `run`, `classify` and the Python API share."""

from collections import deque
from functools import partial

from stresswave.decision import fit_check, states, vote
from stresswave.decision.electrodes import ElectrodeWatch
from stresswave.decision.fit_check import FitCheck
from stresswave.decision.heart_rates import WindowRates, resting_bpm
from stresswave.decision.predictor_set import PredictorSet
from stresswave.decision.profiles import Profile
from stresswave.decision.rest import RestCollector, check_baseline_seconds
from stresswave.decision.states import Decision
from stresswave.decision.vote import Voter
from stresswave.errors import InputError, ModelError
from stresswave.heart import HeartReading, HeartReport
from stresswave.model import Model
from stresswave.model.predictor import Predictor
from stresswave.signal import WINDOW_S, Window
from stresswave.signal.quality import BLINK
from stresswave.signal.windowing import RawWindow, Windower
from stresswave.stream import Gap, SampleBlock, StreamInfo

FORGET_AFTER_S = 600.0
"""After this long with nothing usable the headset has been off, and the baseline is taken again."""

CHECK_AFTER_S = 60.0
"""After this long with nothing usable the headset may have been moved, and the baseline is checked."""

_STRONG_ACCURACY = 0.85


class Monitor:
    """Decides on one stream. Time is counted in samples, so the speed of feeding changes nothing.

    The first `baseline_s` seconds are the wearer's rest, unless a saved `profile` is given. With 0 and no
    profile, the model's no-baseline classifier is used.

    A saved profile is checked against the first windows, and any baseline after a long gap. If it no longer
    fits, a stand-in is taken, which `profile` does not return: the wearer may not have been resting for it.

    With `heart`, it is also fed a heart sensor's reports, and the heart votes wherever it can.
    """

    def __init__(
        self,
        model: Model,
        info: StreamInfo,
        *,
        baseline_s: float = 60.0,
        hop_s: float = WINDOW_S,
        profile: Profile | None = None,
        heart: bool = False,
    ) -> None:
        check_baseline_seconds(baseline_s)
        self.info = info
        self._baseline_s = baseline_s
        self._windower = Windower(len(info.channels), info.sfreq, hop_s)
        self._pending: deque[RawWindow] = deque()
        self._decided: list[Decision] = []
        self._electrodes = ElectrodeWatch()
        self._voter = Voter()
        self._rates = WindowRates(info.sfreq) if heart else None
        self._profile = self._in_use = profile
        self._check: FitCheck | None = None
        self._check_due = profile is not None
        self._fit: str | None = None
        self._misfit = ""
        self._keep_profile = profile is not None
        self._rest = RestCollector(baseline_s) if baseline_s and profile is None else None
        self._last_usable_s = 0.0
        self._predictors = self._new_predictors(model)
        if profile is not None and not self._predictors.use_baseline(profile):
            raise InputError(
                f"The profile has no clean baseline for {', '.join(model.channels)}. "
                "Take it again with --retake-baseline."
            )

    @property
    def model(self) -> Model:
        return self._predictors.model

    @property
    def t(self) -> float:
        """Seconds from the first sample to the latest, gaps included."""
        return self._windower.n_samples / self.info.sfreq

    @property
    def baseline_left_s(self) -> float | None:
        """How much longer the wearer should rest, or None unless a baseline is being taken."""
        return None if self._rest is None else self._rest.left_s

    @property
    def profile_fit(self) -> str | None:
        """`checking`, `fits` or `does_not_fit`, for what `profile` returns. None if it needed no check."""
        return self._fit

    def feed(self, event: SampleBlock | Gap | HeartReport) -> list[Decision]:
        """The decisions for the windows that `event` completes.

        If the classifier fails this raises ModelError and loses nothing: swap the model and call `drain`.
        """
        if isinstance(event, HeartReport):
            if self._rates is not None:
                self._rates.add(event)
            return []
        for raw in self._windower.feed(event):
            self._pending.append(raw)
        return self.drain() if self._pending else []

    def drain(self) -> list[Decision]:
        """The decisions that a ModelError held up."""
        while self._pending:
            self._decided.append(self._decide(self._pending[0]))
            self._pending.popleft()
        decided, self._decided = self._decided, []
        return decided

    def swap_model(self, model: Model) -> None:
        """Use `model` from the next window on. The baseline is kept if it was clean on the new channels."""
        predictors = self._new_predictors(model)
        usable = self._in_use is None or predictors.use_baseline(self._in_use)
        self._predictors, self._voter = predictors, Voter()
        self._check_due, self._check = self._check_due or self._check is not None, None
        if not usable:
            self.retake_baseline()

    def retake_baseline(self) -> None:
        """Start a new baseline at the next window. A monitor that was started with none takes 60 s."""
        self._profile, self._fit = None, None
        self._start_baseline()

    def profile(self) -> Profile | None:
        """The baseline to keep, or None while there is none. A new baseline is a new object."""
        return self._profile

    def _start_baseline(self, misfit: str = "") -> None:
        self._baseline_s = self._baseline_s or 60.0
        self._in_use, self._rest = None, RestCollector(self._baseline_s)
        self._check, self._check_due, self._misfit = None, False, misfit
        self._predictors, self._voter = self._new_predictors(self.model), Voter()

    def _new_predictors(self, model: Model) -> PredictorSet:
        predictors = PredictorSet(
            model, self.info, with_baseline=self._rest is not None or self._in_use is not None
        )
        if not predictors.needs_baseline and not predictors.has_classifier():
            raise InputError(f"The model {model.id} needs a baseline. Set --baseline-seconds above 0.")
        return predictors

    def _decide(self, raw: RawWindow) -> Decision:
        window = self._predictors.make_window(raw)
        failed = self._electrodes.failed(window)
        usable = self._predictors.could_use(window, failed)
        if usable:
            self._watch_baseline(window)
        if self._rest is not None and self._rest.is_done_before(window):
            self._finish_baseline(self._rest)

        quality = dict(zip(window.channels, window.quality, strict=True))
        heart = self._rates.reading(raw) if self._rates else None
        decision = partial(
            Decision,
            t=window.t,
            model=self.model.id,
            quality=quality,
            window=window,
            heart=heart.quality if heart else None,
        )
        detail = None
        if self._rest is not None:
            detail = self._misfit + self._rest.add(
                raw, window, clean=usable, bpm=heart.bpm if heart else None
            )
        if not window.has_signal:
            return decision(state=states.NO_SIGNAL, window=None)
        if self._rest is not None:
            return decision(state=states.CALIBRATING if usable else states.POOR_SIGNAL, detail=detail)
        chosen = self._predictors.scorer_for(window, failed)
        if chosen is None:
            return decision(state=states.POOR_SIGNAL, detail=_faults(window) or _NO_BASELINE)

        scorer, rows = chosen
        try:
            features = scorer.predictor.plan(window.samples.take(rows, axis=0))
        except (ArithmeticError, ValueError) as error:
            raise ModelError(f"The model's features failed ({error}). Go back to the previous one.") from None
        heart_odds, why_alone = self._heart_odds(heart) if heart else (None, None)
        verdict = self._voter.step(
            window.t,
            scorer.score(features),
            scorer.predictor.calibration,
            heart_odds,
            blink=BLINK in window.quality,
        )
        excluded = tuple(name for row, name in enumerate(window.channels) if row not in rows)
        too_weak = bool(excluded) and verdict.state == states.STRESS and _is_weak(scorer.predictor)
        checking = self._check is not None
        return decision(
            state=states.UNCERTAIN if too_weak or checking else verdict.state,
            p_stress=verdict.p_stress,
            p_window=verdict.p_window,
            detail=_CHECKING if checking else verdict.detail or _without(excluded, window) or why_alone,
            excluded=excluded,
            heart_voted=heart_odds is not None,
        )

    def _heart_odds(self, heart: HeartReading) -> tuple[float | None, str | None]:
        """The heart's log-odds, or else why it has no vote."""
        if self.model.heart is None:
            return None, vote.NO_PART
        if self._in_use is None:
            return None, vote.NO_BASELINE
        if heart.bpm is None:
            return None, vote.SENSOR_FAULTS[heart.quality]
        if (rest_bpm := resting_bpm(self._in_use.rates_bpm, len(self._in_use.windows))) is None:
            return None, vote.NO_RESTING_RATE
        return self.model.heart.log_odds(heart.bpm, rest_bpm), None

    def _watch_baseline(self, window: Window) -> None:
        """Given each usable window, takes the baseline again if it is too old or no longer fits."""
        away_s, self._last_usable_s = window.t - self._last_usable_s, window.t
        if away_s > FORGET_AFTER_S and self._baseline_s and not self._keep_profile:
            self.retake_baseline()
        if away_s > CHECK_AFTER_S and self._rest is not None and self._rest.windows:
            # Part of a baseline is too little to check, and the headset may sit differently now.
            self._start_baseline(self._misfit)
        if self._in_use is None or not self._predictors.needs_baseline:
            return
        if self._check_due or away_s > CHECK_AFTER_S:
            self._check, self._check_due = FitCheck(self._predictors.windows_of(self._in_use)), False
            self._note_fit(fit_check.CHECKING)
        if self._check is None or not self._check.add(window):
            return
        misfit, self._check = self._check.misfit(), None
        self._note_fit(fit_check.DOES_NOT_FIT if misfit else fit_check.FITS)
        if misfit:
            what = "saved profile" if self._keep_profile and self._in_use is self._profile else "baseline"
            self._start_baseline(f"The {what} no longer fits ({misfit}), so it is not used. ")

    def _note_fit(self, fit: str) -> None:
        if self._in_use is self._profile:
            self._fit = fit

    def _finish_baseline(self, rest: RestCollector) -> None:
        rates_bpm = tuple(filter(None, rest.rates_bpm))
        profile = Profile(self.info.channels, self.info.sfreq, tuple(rest.windows), rates_bpm)
        # If electrodes took turns at failing, no one classifier has seen enough: then keep collecting.
        if self._predictors.use_baseline(profile):
            self._profile, self._in_use, self._rest = self._profile or profile, profile, None


_CHECKING = "Checking that the baseline still fits the signal."
_NO_BASELINE = "The working electrodes have no baseline. Retake it."


def _is_weak(predictor: Predictor) -> bool:
    """A failed electrode seldom comes alone. With no baseline, the noise on the others reads as stress."""
    return not predictor.needs_baseline and predictor.validation[1] < _STRONG_ACCURACY


def _faults(window: Window) -> str:
    by_word: dict[str, list[str]] = {}
    for channel, word, usable in zip(window.channels, window.quality, window.usable, strict=True):
        if not usable:
            by_word.setdefault(word, []).append(channel)
    return "; ".join(f"{', '.join(channels)}: {word}" for word, channels in by_word.items())


def _without(excluded: tuple[str, ...], window: Window) -> str | None:
    if not excluded:
        return None
    why = _faults(window) or "it was not clean in the baseline; retake that to use it again"
    return f"Carrying on without {', '.join(excluded)} ({why})."
