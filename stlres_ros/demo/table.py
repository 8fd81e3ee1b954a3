"""The story in words and figures."""

from __future__ import annotations

from stlres_ros.bridge.record import Record, RunRecord
from stlres_ros.demo.story import CHAPTERS, margins, until_contact, warning_time
from stlres_ros.report.text.formatting import bracket, columns, lower_bound

_HEADER = [
    ("", "disturbance", "first margin", "least margin", "least clearance", ""),
    ("run", "(m/s)", "(m/s)", "(m/s)", "(m)", "outcome"),
]


def story_text(record: Record) -> str:
    facts = [("formula", record.spec), ("simulator", record.simulator)]
    if record.bracket:
        facts.append(("resilience", f"{bracket(record.bracket.lower, record.bracket.upper)} m/s"))
    rows = [_row(chapter.title, run) for chapter, run in zip(CHAPTERS, record.runs, strict=True)]
    text = f"{columns(facts)}\n\n{columns([*_HEADER, *rows])}"
    crash, obeyed = record.runs[-2:]
    if crash.collided and (before := until_contact(crash)):
        text += (
            f"\n\nAt {crash.level:g} m/s the status was ERROR for {warning_time(crash):.2f} s "
            f"before the collision, which came just after {before[-1].t:.2f} s."
        )
    if limits := [s.speed_limit for s in obeyed.samples if s.speed_limit is not None]:
        text += f"\nIn the last run, the speed limit fell to {min(limits):.2f} m/s."
    return text


def outcome(run: RunRecord) -> str:
    return "collision" if run.collided else "3 m kept" if run.satisfied else "3 m lost"


def _row(title: str, run: RunRecord) -> tuple[str, ...]:
    received = margins(run)
    return (
        title,
        f"{run.level:.3f}",
        lower_bound(received[0], 4),
        lower_bound(min(received), 4),
        f"{run.min_clearance:.2f}",
        outcome(run),
    )
