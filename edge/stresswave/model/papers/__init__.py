"""The classifier kinds that only the published systems use."""
