import json
import re

import pytest

from rigs import needs
from rigs.certificates import Authority
from rigs.firmware import shipped
from rigs.firmware_replay import untrained
from stresswave.cli.main import main
from stresswave.errors import InputError
from stresswave.features.recipes import FEATURE_SETS, FeatureSet
from stresswave.model import views
from stresswave.signal import SignalSettings
from stresswave_host.firmware import budget, build
from stresswave_host.firmware.settings import settings_files
from stresswave_host.firmware.source import firmware_module, source_dir

STANDALONE = {"mode": "standalone", "wifi_ssid": "Café", "mqtt_host": "pi.local"}
FIVE = shipped().channels


def firmware(*arguments):
    return main(["firmware", *map(str, arguments)])


# The last number is the architecture's code in the header of a .mpy file.
@pytest.mark.parametrize(
    ("board", "arch", "code"),
    [("pico-w", "armv6m", 4), ("pico-2-w", "armv7emsp", 7), ("esp32-s3", "xtensawin", 10)],
)
def test_it_compiles_for_each_chip(tmp_path, capsys, board, arch, code):
    assert firmware("build", "--board", board, "--out", tmp_path, "--json") == 0
    assert json.loads(capsys.readouterr().out).items() >= {"arch": arch, "model": shipped().id}.items()
    for source in (source_dir() / "stresswave_fw").rglob("[a-z]*.py"):
        header = (tmp_path / source.relative_to(source_dir())).with_suffix(".mpy").read_bytes()[:4]
        native = "@micropython.viper" in source.read_text()
        assert header == bytes([ord("M"), 6, (code << 2 | 3) * native, 31])
    assert [path.name for path in tmp_path.rglob("*.py")] == ["main.py"]


def test_a_build_replaces_only_an_earlier_build(tmp_path):
    files = {"stresswave_fw/app.mpy": b"1", "settings.json": b"{}"}
    build.write(files | {"stresswave_fw/old.mpy": b""}, tmp_path / "out")
    build.write(files, tmp_path / "out")
    assert not (tmp_path / "out" / "stresswave_fw" / "old.mpy").exists()
    assert (tmp_path / "out" / "settings.json").stat().st_mode & 0o077 == 0
    with pytest.raises(InputError, match="holds other files"):
        build.write(files, tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_settings_reach_the_board_as_utf_8_with_their_format(tmp_path, encoding):
    path = tmp_path / "mine.json"
    path.write_text(json.dumps(STANDALONE, ensure_ascii=False, indent=2), encoding, newline="\r\n")
    assert json.loads(settings_files(path, None, shipped())["settings.json"].decode()) == {
        "format": 1,
        **STANDALONE,
    }


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("{", "line 1"),
        ([], "JSON object"),
        ({"format": 2}, "only format 1"),
        ({"gain": "24"}, "gain must be written like 24"),
        ({"gain": 3}, "gain must be one of"),
        ({"name": "a/b"}, "name must be"),
        ({"channels": ["Fp1", "FP1"]}, "twice"),
        ({"channels": ["T3", "T7"]}, "twice"),
        ({"channels": ['Fp"1']}, "short names"),
        (STANDALONE | {"mqtt_host": "mqtt://pi:1883"}, "bare name"),
        (STANDALONE | {"gain": 12}, "gain of 24"),
        (STANDALONE | {"channels": ["Fp1"]}, "needs the channels Fp1, Fp2"),
        (STANDALONE | {"mqtt_tls": True}, "--ca"),
    ],
)
def test_bad_settings_are_refused_before_anything_is_written(tmp_path, capsys, settings, words):
    (tmp_path / "mine.json").write_text(settings if isinstance(settings, str) else json.dumps(settings))
    assert firmware("build", "--settings", tmp_path / "mine.json", "--out", tmp_path / "out") == 2
    assert words in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def test_a_certificate_is_converted_and_anything_else_refused(tmp_path):
    authority = Authority(tmp_path)
    der = settings_files(None, authority.certificate, shipped())["ca.der"]
    (tmp_path / "ca.der").write_bytes(der)
    assert settings_files(None, tmp_path / "ca.der", shipped()) == {"ca.der": der}
    (tmp_path / "empty").touch()
    for wrong in (authority.issue("broker")[1], tmp_path / "empty"):
        with pytest.raises(InputError, match="not a certificate"):
            settings_files(None, wrong, shipped())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["build", "--model", "five"], "classifiers for failed electrodes"),
        (["build", "--model", "cyton8"], "8 channels"),
        (["build", "--port", "COM3"], "--port is for install"),
    ],
)
def test_refusals(capsys, arguments, words):
    assert firmware(*arguments) == 2
    assert words in capsys.readouterr().err


@pytest.mark.parametrize(
    ("features", "signal", "words"),
    [
        (FEATURE_SETS["default"], SignalSettings(60.0), "no band past 40 Hz"),
        (FEATURE_SETS["sulaiman2011"], SignalSettings(), "cannot compute spectral_shape"),
        (FeatureSet(("covariance", "rer")), SignalSettings(), "270 inputs"),
    ],
)
def test_models_past_the_budget(features, signal, words):
    with pytest.raises(InputError, match=words):
        budget.check_fits(untrained(features.plan(FIVE).features, FIVE, signal, views.STANDARDISED))


def test_the_manual_has_every_setting_with_its_default_and_examples_that_work(tmp_path):
    manual = (needs.ROOT / "docs" / "firmware.md").read_text()
    table = dict(
        re.findall(
            r"^\| `(\w+)` \| `(.*?)` \|", manual.partition("## Settings")[2].partition("\n## ")[0], re.M
        )
    )
    assert {key: json.loads(value) for key, value in table.items()} == vars(
        firmware_module("device.settings").Settings()
    )
    (example,) = re.findall(r"```json\n(.*?)```", manual, re.DOTALL)
    # In the manual, the broker's address comes from a joining file.
    (tmp_path / "example.json").write_text(json.dumps(json.loads(example) | {"mqtt_host": "192.168.1.20"}))
    assert settings_files(tmp_path / "example.json", None, shipped())
