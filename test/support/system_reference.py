"""Systems from text, and a simulation by scipy that shares no solver with the engine."""

from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp

from stlres_ros.ode.bracket import system_margin
from stlres_ros.ode.system.building import from_equations
from stlres_ros.stl.expressions.evaluate import evaluate
from stlres_ros.stl.rewriting.formulas import duration
from stlres_ros.stl.syntax.parser import parse, parse_expression
from stlres_ros.stl.traces.robustness import robustness

PENDULUM = {"x": "y", "y": "-9.81*sin(x) - 0.5*y + d"}
VAN_DER_POL = {"x": "y", "y": "(1 - x^2)*y - x + d"}
CUBIC_SPRING = {"x": "y", "y": "-x - 0.5*x^3 - 0.4*y + d"}


def system_of(dynamics, initial, disturbances=None):
    equations = {name: parse_expression(text) for name, text in dynamics.items()}
    return from_equations(equations, {"d": 1} if disturbances is None else disturbances, initial)


def margin_of(dynamics, initial, spec, disturbances=None, horizon=None):
    return system_margin(system_of(dynamics, initial, disturbances), parse(spec), horizon)


def rates_of(system):
    if system.written is None:
        matrices = system.matrices
        return lambda t, x, d: matrices.A @ x + matrices.c[:, None] + matrices.E @ d

    def rates(t, x, d):
        values = {"t": t, **dict(zip(system.states + system.disturbances, [*x, *d], strict=True))}
        return [evaluate(equation, values) + 0 * x[0] for equation in system.written]

    return rates


def reference_runs(system, switches, values, starts, t, **options):
    """Signals (runs, N) at `t`, for `values` (K, runs, m) held from `switches` (K,)."""
    rates, shape = rates_of(system), starts.T.shape
    state, states = starts.T.ravel(), np.empty((*shape, len(t)))
    options = {"method": "DOP853", "rtol": 1e-10, "atol": 1e-13, **options}
    for (start, end), held in zip(
        pairwise([*switches[switches < t[-1]], t[-1]]), values, strict=False
    ):
        inside = (t >= start) & (t <= end)
        solution = solve_ivp(
            lambda time, x, d=held.T: np.ravel(rates(time, x.reshape(shape), d)),
            (start, end),
            state,
            dense_output=True,
            **options,
        )
        assert solution.success
        state = solution.y[:, -1]
        if inside.any():
            states[..., inside] = solution.sol(t[inside]).reshape(*shape, -1)
    return system.signals(np.moveaxis(states, 0, -1))


def witness_robustness(system, formula, margin, scale=1.0, samples=12_001):
    """The robustness of the witness, after checking that it is of the size that it claims."""
    witness = margin.witness
    values = witness.signal(system.disturbances).values
    start = np.array([witness.initial[name] for name in system.states])
    assert (np.abs(values) <= margin.upper * system.weights * (1 + 1e-12)).all()
    assert (system.initial_low <= start).all() and (start <= system.initial_high).all()
    end = duration(formula, None)
    halves = max(round(2 * end), 1)  # the windows' edges are multiples of 0.5 s
    t = np.linspace(0.0, end, samples // halves * halves + 1)
    signals = reference_runs(system, witness.t, scale * values[:, None], start[None], t)
    return robustness(formula, t, {name: runs[0] for name, runs in signals.items()})


def hostile_runs(rng, system, level, t, witness=None, pieces=48):
    """Constant, bang-bang and resonant disturbances of this level, and the witness's shape."""
    switches = np.arange(pieces) / pieces * t[-1]
    inputs, size = len(system.weights), len(system.states)
    shapes = [np.tile(rng.choice([-1.0, 1.0], inputs), (pieces, 1)) for _ in range(4)]
    for _ in range(24):
        flips = rng.random((pieces, inputs)) < rng.choice([0.03, 0.1, 0.4])
        shapes.append(rng.choice([-1.0, 1.0], inputs) * (-1.0) ** np.cumsum(flips, axis=0))
    for rate in np.geomspace(0.3, 6.0, 36):
        shapes.append(np.sign(np.sin(rate * switches[:, None] + rng.uniform(0, 6.3, inputs))))
    starts = system.centre + system.radius * rng.choice([-1.0, 1.0], (len(shapes), size))
    if witness is not None:
        signal = witness.signal(system.disturbances)
        shape = signal.at(switches + t[-1] / pieces / 2) / system.weights
        shapes[-1] = shape / max(np.abs(shape).max(), 1e-300)
        starts[-1] = [witness.initial[name] for name in system.states]
    values = level * system.weights * np.swapaxes(shapes, 0, 1)
    return reference_runs(system, switches, values, starts, t, rtol=1e-8)
