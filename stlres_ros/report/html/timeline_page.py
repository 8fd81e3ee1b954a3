"""The HTML report of `stlres timeline`."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np

from stlres_ros.analysis.models.driving import DrivingModel
from stlres_ros.analysis.rest_of_drive import report_from
from stlres_ros.arrays import Array
from stlres_ros.driving.scene import Plan, Scene
from stlres_ros.monitor.settings import MonitorSettings
from stlres_ros.monitor.verdict import Severity, Verdict
from stlres_ros.report.html.margin_page import bracket_part, plots_part
from stlres_ros.report.html.markup import Content, Markup, bullets, code, facts, table, tag
from stlres_ros.report.html.page import DPI, WIDTH, Tone, page, picture, section
from stlres_ros.report.html.replay_widget import Playback, replay_widget
from stlres_ros.report.plots import style
from stlres_ros.report.plots.timeline_plot import draw_margins
from stlres_ros.report.text.formatting import lower_bound, number
from stlres_ros.report.text.margin_summary import level_text, weights_text
from stlres_ros.report.text.margin_summary import verdict as margin_verdict

_OFFLINE = (
    "This takes the recorded motion as the plan and the predictions, so it can differ from the "
    "monitor's margin, which knew only its inputs and looked beyond the plan's end. "
    "Its times count from that moment."
)
_MAX_EPISODES = 200
_BADGES = {Severity.OK: "badge good", Severity.ERROR: "badge bad"}


def timeline_page(
    subject: str,
    scene: Scene,
    spec: str,
    times: Array,
    verdicts: Sequence[Verdict],
    notes: Sequence[str],
    settings: MonitorSettings,
) -> str:
    """There is one verdict for each of `times` (N,), which are on the scene's clock."""
    bounded = [k for k, verdict in enumerate(verdicts) if verdict.bounds]
    worst = min(bounded, key=lambda k: verdicts[k].margin, default=0)
    rows: list[tuple[str, Content]] = [
        ("Formula", code(spec)),
        ("Disturbance weights", weights_text(DrivingModel(scene))),
        ("Updates", f"{len(times)}, from {_time(times[0])} to {_time(times[-1])}"),
    ]
    if bounds := verdicts[worst].bounds:
        contact = min(verdicts[k].contact_margin for k in bounded)
        rows += [
            ("Least margin", f"{lower_bound(bounds.margin)}, at {_time(times[worst])}"),
            ("Critical predicate", bounds.critical_predicate and code(bounds.critical_predicate)),
            ("Critical time", None if (at := bounds.critical_time) is None else _time(at)),
            ("Critical vehicle", bounds.critical_vehicle),
            ("Least contact margin", lower_bound(contact)),
        ]
    sentence, tone = _verdict(scene, times[worst], verdicts[worst], verdicts)
    return page(
        "Timeline report",
        subject,
        sentence,
        tone,
        facts(rows),
        section("Notes", bullets(notes), anchor="notes"),
        section("The margin over time", _plot(times, verdicts), anchor="margins"),
        section("Replay", _replay(scene, times, verdicts, worst), anchor="replay"),
        section("The monitor's status", *_episodes(times, verdicts), anchor="status"),
        _in_full(scene, spec, settings, float(times[worst])),
    )


def _in_full(scene: Scene, spec: str, settings: MonitorSettings, tightest: float) -> Markup | None:
    """The offline analysis, since the monitor looks for no witness."""
    found = report_from(tightest, scene, spec, settings.formula, settings.horizon)
    if found is None:
        return None
    start, report = found
    return section(
        f"The bracket from {_time(start)} on",
        tag("p", margin_verdict(report)),
        tag("p", _OFFLINE, class_="aside"),
        bracket_part(report),
        plots_part(report, level=3),
        anchor="bracket",
    )


def _verdict(
    scene: Scene, time: float, worst: Verdict, verdicts: Sequence[Verdict]
) -> tuple[str, Tone]:
    if worst.bounds is None:
        return f"The monitor could certify nothing: {worst.message}", "bad"
    sentence = (
        f"The certified margin is least at {_time(time)}, where it is "
        f"{level_text(DrivingModel(scene), lower_bound(worst.margin))}."
    )
    if math.isinf(worst.margin):
        sentence = "The formula holds under every disturbance, however large."
    if withheld := sum(verdict.bounds is None for verdict in verdicts):
        sentence += f" At {withheld} of {len(verdicts)} updates nothing could be certified."
    return sentence, "bad" if worst.level is Severity.ERROR else "neutral"


def _plot(times: Array, verdicts: Sequence[Verdict]) -> Markup:
    with style.figure(WIDTH, 3.6, DPI) as figure:
        draw_margins(figure.add_subplot(), times, verdicts)
        caption = "Each margin is a certified lower bound, from the state at that time onwards."
        return picture(figure, "The certified margins over time", caption)


def _replay(scene: Scene, times: Array, verdicts: Sequence[Verdict], worst: int) -> Markup:
    plan = scene.ego.plan
    # Updates can be too far apart to draw a turn from.
    samples = np.union1d(times, plan.t[(plan.t > times[0]) & (plan.t < times[-1])])
    latest = [verdicts[k] for k in times.searchsorted(samples, side="right") - 1]
    readings = {
        "margin": [lower_bound(verdict.margin, 3) for verdict in latest],
        "contact margin": [lower_bound(verdict.contact_margin, 3) for verdict in latest],
        "status": [_status(verdict) for verdict in latest],
        "critical vehicle": [_critical_vehicle(verdict) or "none" for verdict in latest],
    }
    playback = Playback("recorded", Plan(samples, *plan.poses_at(samples)), readings)
    caption = "The recording. The vehicle that is critical at the least margin is red."
    critical = [_critical_vehicle(verdicts[worst])]
    return replay_widget(scene, [playback], caption, float(times[worst]), critical)


def _episodes(times: Array, verdicts: Sequence[Verdict]) -> list[Markup | None]:
    """A row for each stretch of time with one status and one critical vehicle."""
    rows: list[list[Content]] = []
    for (_, vehicle), indices in groupby(
        range(len(times)), lambda k: (_status(verdicts[k]), _critical_vehicle(verdicts[k]))
    ):
        steps = list(indices)
        worst = min((verdicts[k] for k in steps), key=lambda verdict: verdict.margin)
        badge = tag("span", _status(worst), class_=_BADGES.get(worst.level, "badge"))
        span = [_time(times[steps[0]]), _time(times[steps[-1]])]
        rows.append([*span, badge, lower_bound(worst.margin), vehicle, worst.message])
    header = ["From", "To", "Status", "Least margin", "Critical vehicle", "Message"]
    more = len(rows) - _MAX_EPISODES
    rest = tag("p", f"{more} later rows are left out.", class_="aside") if more > 0 else None
    return [table(header, rows[:_MAX_EPISODES]), rest]


def _status(verdict: Verdict) -> str:
    return "OK" if verdict.level is Severity.OK else f"{verdict.level.name}, {verdict.reason.value}"


def _critical_vehicle(verdict: Verdict) -> str | None:
    return verdict.bounds.critical_vehicle if verdict.bounds else None


def _time(seconds: float) -> str:
    return f"{number(round(float(seconds), 3), 7)} s"
