"""Ego models: how a disturbed vehicle moves about its plan."""
