"""Modules that `stresswave firmware build` writes. The stubs here say what they hold."""
