"""Wi-Fi that joins the rig's one network, while that is up. Sockets are the real ones."""

import world

STA_IF = 0


def country(code):
    world.note(country=code)


class WLAN:
    def __init__(self, interface):
        self._active = self._joined = False

    def active(self, on):
        self._active = on

    def connect(self, ssid, password):
        self._joined = self._active and (ssid, password) == ("home", "open sesame")

    def disconnect(self):
        self._joined = False

    def isconnected(self):
        self._joined = self._joined and world.wifi
        return self._joined
