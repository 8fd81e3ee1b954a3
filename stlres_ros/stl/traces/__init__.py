"""Formulas on sampled runs: robustness, and where more samples are needed."""
