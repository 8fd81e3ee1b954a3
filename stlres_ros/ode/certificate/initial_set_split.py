"""A wide initial box in pieces, each with a linearisation of its own."""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stlres_ros.ode.certificate.search import CertificateSearch
from stlres_ros.ode.system.problem import Problem

# Only tightness and speed depend on these.
_MAX_SPLITS = 7
_MAX_WORK = 60_000
_WORTHWHILE = 1.05
_OUTCLASSED = 1.5  # where another method is this much better than the tube, its pieces are no match


def bounds_by_pieces(whole: CertificateSearch, known: float, enough: float) -> Iterator[float]:
    """The least lower bound over pieces that cover the box, each time that the weakest is halved.

    No piece does better than a single point, so one is first held against the `known` bound.
    """
    if 0 < _OUTCLASSED * whole.lower < known:
        return
    system = whole.problem.system
    point = replace(system, initial_low=system.centre, initial_high=system.centre)
    probe, worthwhile = CertificateSearch(replace(whole.problem, system=point)), _WORTHWHILE * known
    probe.tighten(worthwhile or math.ulp(0.0), rounds=2)
    if probe.lower == 0 or probe.lower < worthwhile:
        return
    order, work = itertools.count(), 0
    queue = [(whole.lower, next(order), whole.problem)]
    for splits in range(_MAX_SPLITS):
        lower, _, problem = queue[0]
        if (
            lower >= enough
            or work > _MAX_WORK
            or (splits == 3 and 0 < lower < _WORTHWHILE * whole.lower)
        ):
            break
        heapq.heappop(queue)
        for half in _halves(problem, _widest(whole, problem)):
            certificate = CertificateSearch(half)
            certificate.tighten(enough, rounds=2)
            work += certificate.work
            heapq.heappush(queue, (max(certificate.lower, lower), next(order), half))
        yield queue[0][0]


def _widest(whole: CertificateSearch, problem: Problem) -> int:
    """The state whose initial range spreads the runs the most, beside each state's own motion."""
    enclosure, axes = whole.enclosure, np.eye(len(problem.system.states))
    scales = np.array([np.ptp(s.centre) + s.offset[0] for s in enclosure.supports(axes, 0.0)])
    rows = axes / np.where(scales > 0, scales, np.inf)[:, None]
    last = enclosure.grid.nearest(enclosure.closed_until(0.0))
    moved = sum(
        np.abs(enclosure.influence(rows, k).initial).sum(axis=0) for k in (0, last // 2, last)
    )
    return int(np.nan_to_num(moved * problem.system.radius / whole.problem.system.radius).argmax())


def _halves(problem: Problem, state: int) -> list[Problem]:
    system = problem.system
    cut = np.arange(len(system.states)) == state
    below = replace(system, initial_high=np.where(cut, system.centre, system.initial_high))
    above = replace(system, initial_low=np.where(cut, system.centre, system.initial_low))
    return [replace(problem, system=half) for half in (below, above)]
