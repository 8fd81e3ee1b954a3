"""Lower bounds of a formula that hold at every instant, from bounds on time cells."""
