"""The real mpremote, against real MicroPython at a raw REPL on a pseudo-terminal."""

import json
import shutil

import pytest

from rigs.firmware import Board, shipped
from stresswave.cli.main import main
from stresswave_host.firmware import build

PICO_2_W = ["Raspberry Pi Pico 2 W with RP2350", 7942]


@pytest.fixture
def attach(tmp_path):
    boards = []

    def attach(**options):
        boards.append(Board(tmp_path, heap="1m", **options))
        return boards[0].start("-m", "repl")

    yield attach
    boards[0].close()


def firmware(board, *arguments):
    return main(["firmware", *map(str, arguments), "--port", board.port])


def test_a_first_install_keeps_what_was_there(attach, tmp_path, capsys):
    board = attach(identity=PICO_2_W, settings={"name": "mine"})
    shutil.rmtree(board.folder / "stresswave_fw")
    (board.folder / "main.py").write_text("blink()")
    assert firmware(board, "install") == 0
    assert "Pico 2 W firmware (armv7emsp" in capsys.readouterr().out
    assert all(
        (board.folder / path).read_bytes() == data
        for path, data in build.build("pico-2-w", shipped()).items()
    )
    assert (board.folder / "main-before-stresswave.py").read_text() == "blink()"
    assert "mine" in (board.folder / "settings.json").read_text()


def test_an_upgrade_stops_the_watchdog_and_removes_old_files(attach, tmp_path):
    board = attach(identity=["Generic ESP32S3 module with ESP32S3", 11014])
    (board.folder / "stresswave_fw" / "chip" / "old.mpy").touch()
    (tmp_path / "new.json").write_text('{"gain": 12}')
    assert firmware(board, "install", "--settings", tmp_path / "new.json") == 0
    assert "stopped" in board.noted("reset_with")
    assert not (board.folder / "stopped").exists()
    assert not (board.folder / "stresswave_fw" / "chip" / "old.mpy").exists()
    assert not (board.folder / "main-before-stresswave.py").exists()
    assert json.loads((board.folder / "settings.json").read_text()) == {"format": 1, "gain": 12}


@pytest.mark.parametrize(
    ("identity", "words"),
    [
        (["Raspberry Pi Pico with RP2040", 4870], "is for one of"),
        (["Raspberry Pi Pico W with RP2040", 4358], ".mpy 6.1"),
    ],
)
def test_another_board_or_an_old_micropython_is_left_alone(attach, capsys, identity, words):
    board = attach(identity=identity)
    (board.folder / "main.py").unlink()
    assert firmware(board, "install") == 1
    assert words in capsys.readouterr().err
    assert (board.folder / "stresswave_fw" / "app.mpy").exists()


def test_selftest_shows_each_input_and_fails_on_a_dead_one(attach, capsys):
    assert firmware(attach(chip={"dead_inputs": 0x80}), "selftest") == 1
    out, err = capsys.readouterr()
    assert "Chip ID 0x3E. Battery: 60 %." in out
    assert [line.split()[1] for line in out.splitlines()[2:]] == ["3750"] * 7 + ["0"]
    assert "Input 8" in err


def test_measure_reports_the_boards_own_clock(attach, capsys):
    assert firmware(attach(us_per_reading=100), "measure", "--json") == 0
    result = json.loads(capsys.readouterr().out)
    # The simulated clock moves only when it is read: once within each of the 502 stretches that are timed.
    assert result["load"] == pytest.approx(502 * 100e-6 / 2)
    assert result["heap_free_bytes"] > 0


def test_a_missing_port(capsys):
    assert main(["firmware", "install", "--port", "/dev/no-such-port"]) == 1
    assert "There is no port" in capsys.readouterr().err
