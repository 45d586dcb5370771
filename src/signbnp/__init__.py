"""Bayesian nonparametric clustering and classification that scales."""

__version__ = "0.1.0"
