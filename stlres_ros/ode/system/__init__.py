"""Systems dx/dt = f(x, t, d), and the formulas that are asked of them."""
