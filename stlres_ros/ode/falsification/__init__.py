"""The search for a small disturbance whose simulated run violates the formula."""
