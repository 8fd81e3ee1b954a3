"""Single runs of a system under piecewise-constant disturbances."""
