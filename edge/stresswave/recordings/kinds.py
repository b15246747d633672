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
    "hr|hrv|ibi|rr|rate|pow|power|cq|eq|hsi|amp|amplitude|mean|std|peaks?",
    "delta|theta|alpha|beta|gamma|quality|imped|resist",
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
)
_REFERENCES = re.compile(r"(eeg\W*)?[am][12]\s*-\s*[am][12]")
_NUMBERED = re.compile(r"((eeg|exg|raw|ch|chan|channel|kanal|canal|electrode|input|in|col|e)[\W_]*){0,2}\d+")
_CAP_POSITION = re.compile(r"[a-i]\d{1,2}|(af|fp|fc|ft|cp|tp|po|oi|ff|cc|pp|tt)[cfopt]?(z|\d{1,2}h?)")
"""A place on a high-density cap, or in the 10-05 system."""
_VOLTAGE_WORD = re.compile(r"eeg(?![a-z])")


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
