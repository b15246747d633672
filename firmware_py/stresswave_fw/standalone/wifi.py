"""Joins the network and stays on it, and sets the clock."""

import time

import network
from micropython import const

from stresswave_fw.device.settings import Settings

_JOIN_MS = const(20_000)
_CLOCK_RETRY_MS = const(300_000)


class Wifi:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        if settings.wifi_country:
            network.country(settings.wifi_country.upper())
        self._station = network.WLAN(network.STA_IF)
        self._station.active(True)
        self._clock_wanted = bool(settings.ntp_host)
        now = time.ticks_ms()
        self._joined_at = time.ticks_add(now, -_JOIN_MS)
        self._asked_time_at = time.ticks_add(now, -_CLOCK_RETRY_MS)

    def poll(self) -> bool:
        """Whether the board is on the network."""
        now = time.ticks_ms()
        if not self._station.isconnected():
            # A stamp that is days old has wrapped, and seems to lie ahead.
            if not 0 <= time.ticks_diff(now, self._joined_at) < _JOIN_MS:
                self._joined_at = now
                self._join()
            return False
        if self._clock_wanted and not 0 <= time.ticks_diff(now, self._asked_time_at) < _CLOCK_RETRY_MS:
            self._asked_time_at = now
            self._set_clock()
        return True

    def _join(self) -> None:
        print("Joining", self._settings.wifi_ssid)
        try:
            self._station.disconnect()
            self._station.connect(self._settings.wifi_ssid, self._settings.wifi_password)
        except OSError as error:
            print("Wi-Fi failed:", error)

    def _set_clock(self) -> None:
        import ntptime

        ntptime.host = self._settings.ntp_host
        try:
            ntptime.settime()
            self._clock_wanted = False
        except (OSError, OverflowError) as error:
            print("No time from", ntptime.host, error)
