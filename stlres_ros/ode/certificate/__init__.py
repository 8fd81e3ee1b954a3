"""The certified lower bound of a system's resilience."""
