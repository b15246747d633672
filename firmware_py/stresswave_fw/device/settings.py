"""What an owner can set. docs/firmware.md describes each."""

GAINS = (1, 2, 4, 6, 8, 12, 24)
MAX_INPUTS = 8


class Settings:
    """The defaults are the safe fallback: an amplifier that joins no network."""

    def __init__(self) -> None:
        self.mode = "amplifier"
        self.name = ""
        self.channels = ["Fp1", "Fp2", "T3", "T4", "Pz"]
        self.gain = 24
        self.reference = "srb1"
        self.bias = True
        self.lead_off = True
        self.bluetooth = True
        self.baseline_seconds = 60
        self.wifi_ssid = ""
        self.wifi_password = ""
        self.wifi_country = ""
        self.mqtt_host = ""
        self.mqtt_port = 0
        self.mqtt_tls = False
        self.mqtt_user = ""
        self.mqtt_password = ""
        self.ntp_host = "pool.ntp.org"
