"""Seeded random systems with nested formulas that their nominal runs satisfy."""

import numpy as np

from stlres_ros.ode.simulation.simulate import simulate
from stlres_ros.ode.system.building import from_equations, from_matrices
from stlres_ros.resilience.held_signal import HeldSignal
from stlres_ros.stl.syntax.parser import parse, parse_expression
from stlres_ros.stl.traces.robustness import robustness

TIMES = np.linspace(0.0, 12.0, 601)


def linear_system(rng):
    """Two to five states, one or two disturbances, from slightly unstable to well damped."""
    size, inputs = int(rng.integers(2, 6)), int(rng.integers(1, 3))
    A = rng.normal(size=(size, size))
    A -= (np.linalg.eigvals(A).real.max() + rng.uniform(-0.1, 0.8)) * np.eye(size)
    start = rng.normal(size=size)
    radius = 0.02 * rng.random(size) * (rng.random() < 0.25)
    E, drift = rng.normal(size=(size, inputs)), 0.3 * rng.normal(size=size)
    return from_matrices(A, E, drift, None, start - radius, start + radius)


def nonlinear_system(rng):
    """A damped oscillator with curved, kinked, time-varying and multiplicative terms."""
    terms = ["x*y", "x^2", "-y^3", "sin(2*x)", "tanh(3*y)", "-y*abs(y)", "abs(x)", "x*d", "d^2"]
    terms += ["cos(3*t)*x", "sin(2*t)", "sqrt(1 + y^2)", "x/(1 + y^2)", "exp(-x^2)*d"]
    turn, damping = rng.uniform(0.5, 2.5), rng.uniform(0.4, 1.0)
    linear = {"x": f"-{damping}*x + {turn}*y", "y": f"-{turn}*x - {damping}*y + d"}
    dynamics = {
        name: " + ".join([text, *(f"{rng.uniform(0.05, 0.3)}*({t})" for t in rng.choice(terms, 2))])
        for name, text in linear.items()
    }
    radius = 0.03 * (rng.random() < 0.3)
    initial = {
        name: (x - radius, x + radius) for name, x in zip("xy", rng.uniform(-1, 1, 2), strict=True)
    }
    equations = {name: parse_expression(text) for name, text in dynamics.items()}
    return from_equations(equations, {"d": 1}, initial)


def nested_formula(rng, system, curved=False):
    """Two or three levels of operators, at least two of them temporal, as text."""
    signals = simulate(system, HeldSignal.constant(0 * system.weights), TIMES)

    def comparison():
        one, other = rng.choice(system.states, 2, replace=False)
        factor = round(rng.normal(), 2) * (rng.random() < 0.5)
        values = signals[one] + factor * signals[other]
        left = f"{one} + {factor}*{other}" if factor else one
        if curved and rng.random() < 0.4:
            values = (
                (signals[one] - 0.2) ** 2
                + factor * signals[one] * signals[other]
                + signals[other] ** 2
            )
            left = f"({one} - 0.2)^2 + {factor}*{one}*{other} + {other}^2"
        low, high = np.sort(rng.choice(values, 2) + 0.5 * np.ptp(values) * rng.normal(size=2))
        sides = [f"{left} >= {low:.4f}", f"{left} <= {high:.4f}"]
        return rng.choice([*sides, *sides, f"{low:.4f} <= {left} <= {high:.4f}"])

    def part(depth):
        if depth == 0:
            return comparison()
        start = 0.5 * rng.integers(0, 3)
        window = f"[{start},{start + 0.5 * rng.integers(1, 7)}]"
        kind = rng.choice(["always", "eventually", "always", "eventually", "until", "and", "or"])
        if kind in ("always", "eventually"):
            return f"{kind}{window} ({part(depth - 1)})"
        operands = [part(depth - 1), part(int(rng.integers(depth)))]
        left, right = rng.permutation(operands)
        return f"({left}) {kind}{window if kind == 'until' else ''} ({right})"

    while True:
        text = part(int(rng.integers(2, 4)))
        if text.count("[") >= 2 and robustness(parse(text), TIMES, signals) > 0.05:
            return text


def linear_problem(seed):
    rng = np.random.default_rng(seed)
    system = linear_system(rng)
    return system, nested_formula(rng, system)


def nonlinear_problem(seed):
    rng = np.random.default_rng(seed)
    system = nonlinear_system(rng)
    return system, nested_formula(rng, system, curved=True)
