"""Feature selection by a genetic algorithm, for use in your own scikit-learn pipeline."""

from stresswave_host.papers.selection import GeneticSelector

__all__ = ["GeneticSelector"]
