"""Model bundles: reading, checking and scoring. docs/internals/formats.md has the format."""

from stresswave.model.bundle import MAX_BUNDLE_BYTES, Model, model_from_bytes
from stresswave.model.shipped import load_model, shipped_model

__all__ = ["MAX_BUNDLE_BYTES", "Model", "load_model", "model_from_bytes", "shipped_model"]
