"""From a manifest to a bundle. docs/training.md describes the method."""
