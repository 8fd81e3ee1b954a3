"""Flowpipes of linear systems with constant coefficients."""
