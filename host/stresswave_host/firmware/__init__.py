"""Builds the amplifier board's firmware and installs it. docs/firmware.md is the manual."""
