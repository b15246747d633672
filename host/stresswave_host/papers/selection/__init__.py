"""Feature selection by a genetic algorithm."""

from stresswave_host.papers.selection.selector import GeneticSelector

__all__ = ["GeneticSelector"]
