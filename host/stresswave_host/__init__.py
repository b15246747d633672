"""Stresswave on the host: training, evaluation, deployment and simulators."""
