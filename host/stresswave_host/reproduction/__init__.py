"""Compares the five published systems on one data set. docs/papers.md describes the report."""
