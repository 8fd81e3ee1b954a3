"""Formulas and expressions as trees, read from text and printed as text."""
