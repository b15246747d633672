"""Stresswave firmware for an ADS1299 on a Pico W, Pico 2 W or ESP32-S3. See docs/firmware.md."""
