"""The `stresswave` command: what each sub-command does, and in `flags` what it takes."""
