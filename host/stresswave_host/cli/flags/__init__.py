"""Each command's flags. `--help` reads only these, so they lead to no third-party library."""
