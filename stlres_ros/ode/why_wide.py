"""Why a bracket is wide, in words."""

from __future__ import annotations

import math

from stlres_ros.ode.certificate.search import CertificateSearch
from stlres_ros.ode.falsification.checked_run import Blur, CheckedRun
from stlres_ros.ode.falsification.search import Falsifier
from stlres_ros.ode.system.problem import has_choice

_DECISIVE_BLUR = 0.02  # wording only


def limited_by(
    lower: float, certificate: CertificateSearch, witnesses: Falsifier, nominal: CheckedRun
) -> str:
    if nominal.ended is not None and lower == 0:
        return f"the nominal run {_ends(nominal.ended)}"
    if witnesses.blur.share > _DECISIVE_BLUR:
        return _of_rounding(witnesses.blur, nominal)
    reasons = [_of_certificate(certificate, lower, witnesses.upper)]
    if certificate.out_of_cells:
        reasons.append(
            f"the time grid reached its limit, at {len(certificate.enclosure.grid)} cells"
        )
    if witnesses.lost is not None and witnesses.lost[0] < witnesses.upper:
        reasons.append(f"a run at level {witnesses.lost[0]:.3g} {_ends(witnesses.lost[1])}")
    if witnesses.upper == math.inf:
        reasons.append("no violating disturbance was found")
    return "; ".join(reason for reason in reasons if reason) or "the search for a witness"


def _of_rounding(blur: Blur, nominal: CheckedRun) -> str:
    size = f"to {blur.error:.2g}" if blur.error < math.inf else "beyond all bounds"
    reason = f"rounding, which cancellation or instability raises {size} in {blur.predicate}"
    if nominal.blur.share > _DECISIVE_BLUR:
        return f"{reason}; the nominal robustness is no better"
    return reason


def _of_certificate(certificate: CertificateSearch, lower: float, upper: float) -> str | None:
    enclosure, problem, level = certificate.enclosure, certificate.problem, certificate.failed_level
    # Another grid, the cases or the pieces may have certified more than the latest search.
    if lower <= level < math.inf and (time := enclosure.closed_until(level)) < problem.duration:
        where = f"at level {level:.3g}" if level else "even with no disturbance"
        return f"the tube around the nominal run does not close after t = {time:.3g} s {where}"
    if lower == 0 and upper < math.inf and certificate.touches_boundary(upper):
        return "an undisturbed run is on a predicate's boundary, to within rounding"
    if certificate.out_of_cells:
        return None
    causes = [
        ("the bound on what the linearisation leaves out", not enclosure.is_linear),
        ("the bound on a curved predicate", certificate.has_curved_predicate),
        ("the many ways in which a run can meet the formula", has_choice(problem.formula)),
    ]
    return ", or ".join(cause for cause, applies in causes if applies) or None


def _ends(time: float) -> str:
    return f"blows up, leaves the equations' domain or defeats the solver near t = {time:.3g} s"
