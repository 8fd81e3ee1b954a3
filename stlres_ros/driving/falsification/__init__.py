"""The search for a small disturbance whose simulated run violates a driving formula."""
