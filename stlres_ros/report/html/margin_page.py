"""The HTML report of `stlres margin`."""

from __future__ import annotations

import math
from collections.abc import Sequence

from stlres_ros.analysis.margin import MarginReport
from stlres_ros.analysis.plot_data import PlotData, collect_plot_data
from stlres_ros.driving.scene import Plan
from stlres_ros.report.html.markup import Markup, bullets, code, facts, join, table, tag
from stlres_ros.report.html.page import Tone, page, section
from stlres_ros.report.html.replay_widget import Playback, replay_widget
from stlres_ros.report.plots import margin_figures
from stlres_ros.report.text.formatting import lower_bound, number, upper_bound
from stlres_ros.report.text.margin_summary import level_text, margin_facts, verdict
from stlres_ros.sim.measurement.tracing import CLEARANCE
from stlres_ros.sim.replay import Run

_AS_CODE = ("formula", "critical predicate")
_MEANING = (
    "At level ε, each disturbance may be any signal within ε times its weight. The lower bound is "
    "certified on the model, in continuous time, up to floating-point and integration error. The "
    "upper bound is the size of a disturbance that was simulated and did violate the formula."
)


def margin_page(report: MarginReport, ranking: Sequence[Sequence[str]] = ()) -> str:
    """`ranking`, a header and rows, is of the recording whose least safe vehicle this is."""
    scenario = report.scenario
    ranks = table([title.capitalize() for title in ranking[0]], ranking[1:]) if ranking else None
    return page(
        "Resilience report",
        scenario.name,
        verdict(report),
        _tone(report),
        tag("p", scenario.description) if scenario.description else None,
        section("The bracket", bracket_part(report), anchor="bracket"),
        section("Notes", bullets(report.notes), anchor="notes"),
        section("Every vehicle, least safe first", ranks, anchor="ranking"),
        plots_part(report, level=2),
    )


def bracket_part(report: MarginReport) -> Markup:
    rows = [
        (term.capitalize(), code(value) if term in _AS_CODE else value)
        for term, value in margin_facts(report)
    ]
    return join([_scale(report), facts(rows), tag("p", _MEANING, class_="aside")])


def plots_part(report: MarginReport, level: int) -> Markup:
    """The replay, the tube and the witness, under headings of that level."""
    data = collect_plot_data(report.scenario, report.margin)
    parts: dict[str, Sequence[Markup | None]] = {
        "Replay": [_replay(data)],
        "The tube against the formula": margin_figures.tube(data),
        "The witness": _witness(data),
    }
    return join(section(title, *body, level=level) for title, body in parts.items())


def _tone(report: MarginReport) -> Tone:
    if report.met is None:
        return "bad" if report.margin.upper == 0 else "neutral"
    return "good" if report.met else "bad"


def _scale(report: MarginReport) -> Markup | None:
    """The levels from 0 as a bar: certified, undecided, violated."""
    lower, upper = report.margin.lower, report.margin.upper
    end = 1.5 * (upper if math.isfinite(upper) else lower)
    if not 0 < end < math.inf:
        return None
    parts = [
        ("good", lower / end, f"holds below {lower_bound(lower)}"),
        ("", (min(upper, end) - lower) / end, "undecided"),
        ("bad", 1 - upper / end, f"violated at {upper_bound(upper)}"),
    ]
    spans = (
        tag("span", text if share > 0.15 else "", class_=tone, title=text, style=f"width:{share:%}")
        for tone, share, text in parts
        if share > 0
    )
    return tag("div", *spans, class_="scale")


def _replay(data: PlotData) -> Markup | None:
    scene, margin = data.model.scene, data.margin
    if scene is None or data.duration == 0:
        return None
    playbacks = [_playback("no disturbance", data.runs[0])]
    if margin.upper > 0:
        playbacks[:0] = [_playback("witness", run) for run in data.runs[1:]]
    level = level_text(data.model, lower_bound(data.level))
    caption = (
        "The dashed outline is the ego on its plan, and the blue stretch is where along its path "
        f"its centre can be under disturbances up to {level}."
    )
    if margin.critical_vehicle:
        caption += " The critical vehicle is red."
    critical = [margin.critical_vehicle]
    return replay_widget(scene, playbacks, caption, margin.critical_time, critical, data.tube)


def _playback(label: str, run: Run) -> Playback:
    signals = run.signals
    readings = {
        "speed": [f"{speed:.2f} m/s" for speed in signals["speed"]],
        "least clearance": [_clearance_text(gap) for gap in signals[CLEARANCE]],
    }
    return Playback(label, Plan(run.t, signals["x"], signals["y"], signals["yaw"]), readings)


def _clearance_text(gap: float) -> str:
    return "contact" if gap <= 0 else "nobody there" if math.isinf(gap) else f"{gap:.2f} m"


def _witness(data: PlotData) -> list[Markup | None]:
    margin = data.margin
    if margin.witness is None:
        return [tag("p", "No disturbance was found that violates the formula.")]
    size = level_text(data.model, upper_bound(margin.upper))
    cause = f"this disturbance of size {size}" if margin.upper else "no disturbance"
    robustness = number(data.runs[-1].robustness, 3)
    start = [(state, number(value, 8)) for state, value in margin.witness.initial.items()]
    start_table = table(["State", "Value"], start)
    return [
        tag("p", f"Replayed with {cause}, the formula's robustness is {robustness}."),
        margin_figures.witness(data, margin.witness) if margin.upper else None,
        tag("details", tag("summary", "Its initial state"), start_table) if start else None,
    ]
