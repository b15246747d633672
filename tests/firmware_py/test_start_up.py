import pytest

from rigs.firmware import Board, sitting
from rigs.firmware_links import over_usb
from stresswave.sources.core.driver import Battery

STANDALONE = {"mode": "standalone", "wifi_ssid": "home", "mqtt_host": "127.0.0.1"}


@pytest.fixture(scope="module")
def counts():
    return sitting("00")[:, :1000]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ('{"gain": 12', "settings.json was ignored"),
        ({"format": 2, "gain": 12}, "only format 1"),
        ({"gain": 12, "mode": "standalone"}, "needs wifi_ssid"),
        ({"gian": 12}, "no setting gian"),
        ({"channels": [1, 2]}, "channels must list"),
        (STANDALONE | {"channels": ["Fp1", "Fp2", "T7", "T8", "Cz"]}, "the model needs the channel pz"),
    ],
)
def test_bad_settings_fall_back_to_an_amplifier_that_says_why(tmp_path, counts, settings, words):
    with Board(tmp_path, counts, settings=settings).start() as board:
        stream = over_usb(board, 10)
    assert words in stream.info.problem
    stream.assert_is(counts[:, :10])


@pytest.mark.parametrize(
    ("options", "n_lit", "battery"),
    [
        ({}, 16, [Battery(60)]),
        ({"battery_mv": 3500}, 2, [Battery(3)]),
        ({"battery_mv": 4200, "settings": "?"}, 3, [Battery(100)]),
        ({"battery_mv": 300}, 16, []),
    ],
)
def test_the_led_and_the_battery(tmp_path, counts, options, n_lit, battery):
    with Board(tmp_path, counts, script=[[900, "report", 0]], **options).start() as board:
        assert over_usb(board, 950).of(Battery) == battery
        assert board.noted("led").bit_count() == n_lit


@pytest.mark.parametrize("name", ["pico-w", "esp32-s3"])
def test_the_watchdog_restarts_a_hung_loop_but_not_a_slow_one(tmp_path, counts, name):
    script = [[100, "hang_ms", 20_000], [6000, "report", 0], [6001, "hang_ms", 70_000]]
    with Board(tmp_path, counts, board=name, loop=True, script=script).start() as board:
        over_usb(board, 5500)
        board.noted("resets")
        assert board.noted("ended") == "watchdog"


def test_a_crash_restarts_the_board(tmp_path, counts):
    with Board(tmp_path, counts, script=[[100, "crash", 0]]).start() as board:
        over_usb(board, 50)
        assert board.noted("ended") == "reset"


@pytest.mark.parametrize("power_on", [False, True])
def test_after_ctrl_c_one_restart_stays_at_the_repl_unless_the_power_was_cut(tmp_path, counts, power_on):
    with Board(tmp_path, counts, script=[[100, "interrupt", 0]]).start() as board:
        over_usb(board, 50)
        assert board.process.wait(60) == 0
        board.options |= {"power_on": power_on}
        board.start(console=True)
        if not power_on:
            assert board.process.wait(60) == 0
            assert "Stresswave is stopped" in board.log
            board.start(console=True)
        assert board.noted("advert")
