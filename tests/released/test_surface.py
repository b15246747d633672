"""A program that was written against a release still finds what it calls."""

import json
from pathlib import Path

import pytest

from released import surface

pytestmark = pytest.mark.parametrize(
    "release",
    [
        pytest.param(json.loads(path.read_text()), id=path.stem)
        for path in Path(__file__).parent.glob("surface-*.json")
    ],
)


def takes_the_same_calls(old, new):
    by_name = {each.strip("*="): each for each in new}
    positional = [[each.strip("=") for each in listed if each[0] != "*"] for listed in (old, new)]
    return (
        positional[1][: len(positional[0])] == positional[0]
        and all(each.strip("*=") in by_name for each in old)
        and all(by_name[each.strip("*=")].endswith("=") for each in old if each.endswith("="))
        and all(
            each.endswith("=") for name, each in by_name.items() if name not in [o.strip("*=") for o in old]
        )
    )


def test_every_name_is_there_and_takes_the_same_arguments(release):
    now = surface.names(release["exports"])
    assert [name for name in release["names"] if name not in now] == []
    calls = {name: old for name, old in release["names"].items() if old is not None}
    assert {name: now[name] for name, old in calls.items() if not takes_the_same_calls(old, now[name])} == {}


def test_every_command_takes_the_same_flags(release):
    now = surface.flags(release["flags"])
    assert [
        (name, flag) for name, old in release["flags"].items() for flag in old if flag not in now[name]
    ] == []


def test_every_route_is_served(release):
    assert set(release["routes"]["all"]) <= set(surface.routes())
