"""Standalone mode: states out over Wi-Fi and MQTT."""
