"""What `stresswave firmware selftest` and `measure` run. Each `run()` returns a result for `json`."""
