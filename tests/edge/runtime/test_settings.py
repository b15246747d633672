"""The settings file of `run`."""

import argparse
import json
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rigs import needs
from rigs.settings import load_settings
from stresswave.errors import InputError
from stresswave.runtime.loose_toml import entries
from stresswave.runtime.options import add_run_arguments, with_settings

PLAIN = """\
source = "file:data/rest.edf"
channels = ["Fp1", "Fp2"]
model = "models/five.swm"
baseline_seconds = 30.5
profile = "Zoë"
record = true
share = ["bands", "pulse"]
queue_limit = 5000

[mqtt]
url = "mqtt://127.0.0.1:1883"
version = "3.1.1"
"""


@pytest.fixture
def load(tmp_path):
    for name in ("data/rest.edf", "models/five.swm"):
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).touch()

    def load(content):
        path = tmp_path / "pi.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_settings(path)

    return load


def test_values_are_typed_like_flags_and_paths_start_at_the_file(load, tmp_path):
    settings = load(PLAIN)
    assert settings.source == f"file:{tmp_path}/data/rest.edf"
    assert settings.model == f"{tmp_path}/models/five.swm"
    assert (settings.channels, settings.share) == (("Fp1", "Fp2"), ("bands", "pulse"))
    assert (settings.baseline_seconds, settings.queue_limit, settings.record) == (30.5, 5000, True)
    assert (settings.mqtt, settings.mqtt_version) == ("mqtt://127.0.0.1:1883", "3.1.1")
    assert (settings.profile, settings.hop, settings.json) == ("Zoë", 2.0, False)


VARIANTS = {
    "byte-order mark": PLAIN.encode("utf-8-sig"),
    "UTF-16": PLAIN.replace("\n", "\r\n").encode("utf-16"),
    "code page": PLAIN.encode("cp1252"),
    "decimal comma": PLAIN.replace("30.5", "30,5"),
    "quoted number": PLAIN.replace("30.5", '" 30,5 "'),
    "thousands": PLAIN.replace("5000", "5_000"),
    "semicolons": PLAIN.replace('", "', '"; "'),
    "list as text": PLAIN.replace('["Fp1", "Fp2"]', '"Fp1; Fp2"'),
    "list on lines": PLAIN.replace('["Fp1", "Fp2"]', '[\n"Fp1",  # left; or "right\n"Fp2",\n]'),
    "upper case": re.sub(r"(?m)^\S+|true|bands", lambda word: word[0].upper(), PLAIN),
    "dashes": PLAIN.replace("_", "-"),
    "spaces and empty lines": PLAIN.replace("\n", " \u00a0\n\n\t").replace(' = "', '=" '),
    "title": f"Settings of the kitchen Pi\n==========\n{PLAIN}",
    "Windows paths": PLAIN.replace("data/", "data\\").replace("models/", "Models\\"),
    "escaped Windows paths": PLAIN.replace("models/", "models\\\\"),
    "another computer's path": PLAIN.replace("models/", "C:\\Users\\zoe\\models\\"),
    "curly quotes": re.sub(r'"(.*?)"', r"“\1”", PLAIN),
    "no quotes": re.sub(r'["\[\]]', "", PLAIN.replace("[mqtt]\nurl", "mqtt").replace("vers", "mqtt.vers")),
    "comments": PLAIN.replace("\n", "  # note\n"),
    "inline table": PLAIN.replace("[mqtt]\n", "mqtt = {").replace('3"\nv', '3", v').rstrip() + "}",
    "under a heading": f"format = 1\n[run]\n{PLAIN}",
}


@pytest.mark.parametrize("name", VARIANTS)
def test_the_way_a_file_is_saved_or_typed_changes_nothing(load, name):
    assert load(VARIANTS[name]) == load(PLAIN)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("\nbasline_seconds = 3", "line 2: .*Did you mean baseline_seconds"),
        ("[mqtt]\nrecord = true", "line 2: record .* above the first"),
        ("hop = 1\nHOP = 2", "line 2: hop is already set on line 1"),
        ("hop = 9", "line 1, hop: must be a number from"),
        ("hop = [1, 2]", "one value"),
        ("queue_limit = 1,500", "line 1, queue_limit: .*decimals or for thousands"),
        ("record = maybe", "true or false"),
        ('mqtt_version = "4"', "one of auto"),
        ('device_id = "a/b"', "not allowed"),
        ('profile = "open', "line 1: .*quotes"),
        ("profile =", "line 1: .*cannot be read"),
        ("source: simulated\nhop = 1", 'line 1 has no "="'),
        ("hop = 1\nnot a setting", 'line 2 has no "="'),
        ("a,b\n1,2", "holds no settings"),
        ("state_dir = 'D:\\eeg'", "another computer"),
        ("format = 2\nnew = 1", "Upgrade"),
        ("#" * 300_000, "limit"),
    ],
    ids=lambda value: value[:24],
)
def test_a_mistake_is_named_with_its_line(load, text, words):
    with pytest.raises(InputError, match=words):
        load(text)


@pytest.mark.parametrize("text", ['[mqtt]\npassword = "hunter2"', 'mqtt_password = "hunter2'])
def test_a_password_is_refused_without_being_repeated(load, text):
    with pytest.raises(InputError) as caught:
        load(text)
    assert "hunter2" not in str(caught.value)


def test_a_flag_wins_over_the_file_even_with_its_default_value(load):
    parser = argparse.ArgumentParser()
    add_run_arguments(parser)
    flags = ["--config", str(load(PLAIN).config), "--baseline-seconds", "60", "--share", "none"]
    settings = with_settings(parser.parse_args(flags))
    assert (settings.baseline_seconds, settings.share, settings.queue_limit) == (60, (), 5000)


def test_a_shipped_models_name_is_no_path_and_a_new_folder_need_not_exist(load, tmp_path):
    settings = load(f'model = "five"\nstate_dir = "{tmp_path}/new/models"\ntrust = "keys"')
    assert (settings.model, settings.state_dir) == ("five", tmp_path / "new" / "models")
    assert settings.trust == [tmp_path / "keys"]


def test_the_manuals_example_is_valid(load):
    example = re.search(r"```toml\n(.*?)```", (needs.ROOT / "docs" / "running.md").read_text(), re.S)
    assert load(example[1]).device_id == "pi-1"


@given(st.text(st.sampled_from("ab ;,#=[]'é/.")))
def test_a_valid_string_is_never_mended(text):
    assert entries(f"key = {json.dumps(text)}", "", bool)[0].value == text


@given(st.text(st.sampled_from("ab1 \n\\\"';,#=[]{}."), max_size=40))
def test_any_text_is_read_or_refused_in_one_line(text):
    try:
        found = entries(text, "file", bool)
    except InputError as error:
        found = str(error).splitlines()
        assert len(found) == 1
    assert isinstance(found, list)
