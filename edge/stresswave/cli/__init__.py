"""The `stresswave` command: one module for each sub-command."""
