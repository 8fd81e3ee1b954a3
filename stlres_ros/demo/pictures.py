"""The story from above as an animation, and its margins and clearances as a plot."""

from __future__ import annotations

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import FancyBboxPatch
from matplotlib.transforms import Affine2D
from PIL import Image

from stlres_ros.bridge.record import Record, RunRecord, Sample
from stlres_ros.demo.story import CHAPTERS, CLEARANCE, ERROR_BELOW, until_contact
from stlres_ros.demo.table import outcome
from stlres_ros.driving.scene import Scene
from stlres_ros.report.plots import style
from stlres_ros.report.plots.top_down import TopDown
from stlres_ros.report.text.formatting import lower_bound

_RUN_COLOURS = (style.GREY, style.GREEN, style.ORANGE, style.RED, style.BLUE)
_STATUS_COLOURS = {"OK": style.GREEN, "WARN": style.ORANGE}
_FRAME_SECONDS, _LAST_FRAME_SECONDS = 0.1, 2.0
_VIEW = {"xlim": (-42, 22), "ylim": (-30, 30)}
_HALF_ROAD = 4.5
# Pillow 9.0, in Ubuntu 22.04, has no enums for these.
_FAST_OCTREE: Any = 2
_NO_DITHER: Any = 0
_TOP_MARGIN, _TOP_CLEARANCE = 5.0, 20.0


def plot(record: Record) -> bytes:
    """A PNG."""
    with style.figure(8.4, 5.2) as figure:
        above, below = figure.subplots(2, sharex=True)
        for chapter, run, colour in zip(CHAPTERS, record.runs, _RUN_COLOURS, strict=True):
            samples = _shown(run)
            t = [sample.t for sample in samples]
            # An infinite margin leaves by the top of the axes.
            margin = [min(sample.margin or 0.0, 2 * _TOP_MARGIN) for sample in samples]
            above.plot(t, margin, color=colour, lw=2)
            label = f"{_title(chapter.title, run)}: {outcome(run)}"
            below.plot(t, [s.clearance for s in samples], color=colour, lw=2, label=label)
            if run.collided:
                below.plot(t[-1], samples[-1].clearance, "X", color=colour, ms=9, clip_on=False)
        _limit_line(above, ERROR_BELOW, f"ERROR below {ERROR_BELOW:g} m/s")
        _limit_line(below, CLEARANCE, f"{CLEARANCE:g} m required")
        above.set(title="Certified margin from the monitor", ylabel="m/s", ylim=(-0.1, _TOP_MARGIN))
        below.set(title="Clearance to the fire truck", ylabel="m", ylim=(0, _TOP_CLEARANCE))
        below.set(xlabel="time (s)", xlim=(0, record.runs[0].samples[-1].t))
        below.legend(loc="upper left")
        return style.encode(figure)


def animation(record: Record, scene: Scene) -> bytes:
    """A GIF of all the runs side by side, in real time."""
    with style.figure(12.0, 3.0, dpi=100) as figure:
        grid = figure.subplots(1, len(CHAPTERS))
        panels = [
            _Panel(axes, scene, _title(chapter.title, run), run)
            for axes, chapter, run in zip(grid, CHAPTERS, record.runs, strict=True)
        ]
        moving = [artist for panel in panels for artist in panel.show(0.0)]
        for artist in moving:
            artist.set_animated(True)
        canvas: Any = figure.canvas
        canvas.draw()
        background, frames = canvas.copy_from_bbox(figure.bbox), []
        for time in np.arange(0.0, record.runs[0].samples[-1].t + 1e-6, _FRAME_SECONDS):
            canvas.restore_region(background)
            for panel in panels:
                for artist in panel.show(time):
                    figure.draw_artist(artist)
            frames.append(Image.fromarray(np.array(canvas.buffer_rgba())[..., :3]))
    return _gif(frames)


class _Panel:
    """One run seen from above, as a panel of the demo's pictures."""

    def __init__(self, axes: Axes, scene: Scene, title: str, run: RunRecord) -> None:
        self._run, self._samples = run, _shown(run)
        axes.axhspan(-_HALF_ROAD, _HALF_ROAD, color=style.ROAD, lw=0)
        axes.axvspan(-_HALF_ROAD, _HALF_ROAD, color=style.ROAD, lw=0)
        self._bodies = TopDown(axes, scene, names=False)
        axes.set(**_VIEW, xticks=[], yticks=[], xlabel=" \n ", ylabel="")
        axes.set_title(title, size=9.5)
        for spine in axes.spines.values():
            spine.set_visible(True)
        self._truck, self._pose = scene.others[0], Affine2D()
        body = self._truck.footprint
        self._zone = FancyBboxPatch(
            (-body.length / 2, -body.width / 2),
            body.length,
            body.width,
            boxstyle=f"round,pad={CLEARANCE}",
            color=style.RED,
            alpha=0.2,
            transform=self._pose + axes.transData,
        )
        axes.add_artist(self._zone)
        self._facts = axes.text(0.0, -0.03, "", transform=axes.transAxes, va="top", size=9)
        self._status = axes.text(0.0, -0.115, "", transform=axes.transAxes, va="top", size=9)
        self._outcome = axes.text(0.04, 0.95, "", transform=axes.transAxes, va="top", weight="bold")
        for text in (self._facts, self._status, self._outcome):
            text.set_in_layout(False)

    def show(self, time: float) -> list[Artist]:
        sample = min(self._samples, key=lambda sample: abs(sample.t - time))
        truck = sample.others[self._truck.name]
        self._pose.clear().rotate(truck.yaw).translate(truck.x, truck.y)
        self._facts.set_text(f"{sample.t:.1f} s, clearance {sample.clearance:.1f} m")
        self._status.set(
            text=f"margin {lower_bound(sample.margin or 0.0, 3)} m/s: {sample.status}",
            color=_STATUS_COLOURS.get(sample.status or "", style.RED),
            weight="bold",
        )
        decided = sample.t >= min(self._samples, key=lambda sample: sample.clearance).t
        self._outcome.set_text(outcome(self._run) if decided else "")
        bodies = self._bodies.show(sample.ego, sample.others, collided=sample.collided)
        return [self._zone, *bodies, self._facts, self._status, self._outcome]


def _title(title: str, run: RunRecord) -> str:
    return f"{title} ({run.level:.2f} m/s)" if run.profile == "witness" else title


def _shown(run: RunRecord) -> Sequence[Sample]:
    """Up to the first step in contact: what follows a crash is not modelled."""
    return run.samples[: len(until_contact(run)) + 1]


def _limit_line(axes: Axes, value: float, label: str) -> None:
    axes.axhline(value, color=style.INK, lw=0.8, ls="--")
    axes.annotate(label, (0, value), (6, 3), textcoords="offset points", size=9)


def _gif(frames: list[Image.Image]) -> bytes:
    """One palette for all frames, so that the file need hold only what changes."""
    every_tenth = Image.fromarray(np.vstack([np.asarray(frame) for frame in frames[::10]]))
    palette = every_tenth.quantize(64, method=_FAST_OCTREE)
    first, *rest = (frame.quantize(palette=palette, dither=_NO_DITHER) for frame in frames)
    seconds = [_FRAME_SECONDS] * len(rest) + [_LAST_FRAME_SECONDS]
    file = io.BytesIO()
    first.save(
        file, "GIF", save_all=True, append_images=rest, duration=[1000 * s for s in seconds], loop=0
    )
    return file.getvalue()
