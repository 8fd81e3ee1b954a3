"""Arithmetic expressions: their values, their ranges over boxes and their derivatives."""
