"""Enclosures of every run of a system under a bounded disturbance."""
