"""Paths, moving bodies and the distances between them, in the plane."""
