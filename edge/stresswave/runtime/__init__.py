"""The `run` process: a source in, decisions made, states out."""
