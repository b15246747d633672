"""Labelled data: manifests, and the public data sets that can be fetched."""
