"""The five published systems: their recipes, classifiers and feature selection."""
