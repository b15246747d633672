"""Pictures of recordings, for `inspect --plot` and `classify --report`."""
