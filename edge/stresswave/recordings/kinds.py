"""What a channel measures, going by its name."""

import re

from stresswave.channels import is_site

EEG = "eeg"
ECG = "ecg"
PULSE = "pulse"
SKIN_CONDUCTANCE = "skin_conductance"
RESPIRATION = "respiration"
OTHER = "other"
NUMBERED = "numbered"
"""An input with only a number, like `ch3`. It is EEG unless others are named as electrode sites."""
UNKNOWN = "unknown"

BODY_SIGNALS = (ECG, PULSE, SKIN_CONDUCTANCE, RESPIRATION)


def _words(whole: str, starts: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![a-z])(({whole})(?![a-z])|{starts})")


_DERIVED = _words(
    "hr|hrv|ibi|rr|bpm|rate|pow|power|psd|fft|band|smr|ratio|cq|eq|pm|mc|fe|hsi|amp|amplitude|mean|std|rms|"
    "peaks?|score|focus|calm|stress|interest|boredom",
    "[a-z]{0,8}(delta|theta|alpha|beta|gamma)|quality|imped|resist|horseshoe|is.?good|variance|engagement|"
    "(long.?term.?)?excitement|relaxation|frustration|valence|arousal|workload|drowsi|fatigue|esense|"
    "mindful|restful|probab",
)
_MOTION_AND_PINS = _words(
    "(gyr|mag|rot|vel)[wxyz]?|imu|q[0-3wxyz]|roll|pitch|yaw|di|do|dio|din|dout|io|pin|gpio|ttl|cnt|count|"
    "tick|frame|bat|valid|dt|rssi|sync|notes?|drlref",
    "magnet|quat|orient|euler|motion|gravity|button|switch|validation|signal.?strength|jaw|unused",
)
_BY_WORD = (
    (OTHER, _DERIVED),
    (ECG, _words("ecg|ekg", "ecg|ekg|electrocardio")),
    (ECG, re.compile(r"^((ml|lead ?)?iii?|av[rlf]|lead ?i|heart)$")),
    (PULSE, _words("ppg|bvp|pulse", "pleth|photopleth")),
    (SKIN_CONDUCTANCE, _words("sc|scl|scr|gsr|eda", "edabit|skin.?cond|electroderm|galvanic")),
    (RESPIRATION, _words("rsp|resp|chest|abd", "respbit|respir|breath|thora|abdo|airflow")),
    (
        OTHER,
        _words(
            "[a-z]?eog[a-z]?|emg|loc|roc|acc[xyz]?|[ag]?[xyz]|mag|mot|ref|gnd|drl|bias|dc|sti|erg|temp|id|"
            "n?seq|lux|class|target|subject|trial|epoch|session|state|condition|cpu|light|pos|mk|osat",
            "aux|accel|gyro|status|trig|stim|marker|event|annot|label|batt|counter|index|sample|time|"
            "packe?t|package|ergo|photo|optic|temper|spo2|sao2|pulseox|analog|digital|other|not.?used|"
            "interpol|raw_?cq|attention|meditation|mellow|concentration|headband|element|chin|snore|unnamed|"
            "myoscan|poor.?sig|blink|heartrate",
        ),
    ),
    (OTHER, _MOTION_AND_PINS),
)
_REFERENCES = re.compile(r"(eeg\W*)?[am][12]\s*-\s*[am][12]")
_NUMBERED = re.compile(r"((eeg|exg|raw|ch|chan|channel|kanal|canal|electrode|input|in|col|e)[\W_]*){0,2}\d+")
_CAP_POSITION = re.compile(r"[a-i]\d{1,2}|(af|fp|fc|ft|cp|tp|po|oi|ff|cc|pp|tt)[cfopt]?(z|\d{1,2}h?)")
"""A place on a high-density cap, or in the 10-05 system."""
_VOLTAGE_WORD = re.compile(r"eeg(?![a-z])|eegbit")


def kind_of(name: str) -> str:
    """The kind of a channel whose name has had its unit taken off."""
    text = name.strip().lower()
    if is_site(text):
        return EEG
    if _REFERENCES.fullmatch(text):
        return OTHER
    for kind, words in _BY_WORD:
        if words.search(text):
            return kind
    if not text or _NUMBERED.fullmatch(text):
        return NUMBERED
    is_bipolar = "-" in text and all(is_site(part) for part in text.split("-")[:2])
    return EEG if is_bipolar or _CAP_POSITION.fullmatch(text) or _VOLTAGE_WORD.match(text) else UNKNOWN
