"""Scores a recipe or a model on people or time that it has not seen."""
