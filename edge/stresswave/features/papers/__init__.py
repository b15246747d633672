"""The features that only the published systems use. They may be floating point."""
