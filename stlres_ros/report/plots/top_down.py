"""A driving scene seen from above, on matplotlib axes."""

from __future__ import annotations

from collections.abc import Mapping

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import FancyBboxPatch
from matplotlib.transforms import Affine2D

from stlres_ros.driving.scene import BodyState, Footprint, Scene
from stlres_ros.report.plots import style


class TopDown:
    """A view of a scene from above.

    Draws the plans once; `show` then moves the bodies, for one picture or for each frame. The view
    holds every plan. Set the axes' limits afterwards for a closer one.
    """

    def __init__(self, axes: Axes, scene: Scene, *, names: bool = True) -> None:
        axes.set(aspect="equal", xlabel="x (m)", ylabel="y (m)")
        for vehicle in scene.others:
            axes.plot(vehicle.plan.x, vehicle.plan.y, "--", color=style.RED, lw=0.8, alpha=0.6)
        axes.plot(scene.ego.plan.x, scene.ego.plan.y, "--", color=style.BLUE, lw=0.8)
        self._ego = _BodyPatch(axes, scene.ego.footprint, style.BLUE, "ego" if names else "")
        self._others = {
            vehicle.name: _BodyPatch(
                axes, vehicle.footprint, style.RED, vehicle.name if names else ""
            )
            for vehicle in scene.others
        }

    def show(
        self, ego: BodyState, others: Mapping[str, BodyState], *, collided: bool = False
    ) -> list[Artist]:
        """Place the bodies, hiding those not in `others`. Returns the artists that move."""
        self._ego.patch.set_facecolor(style.ORANGE if collided else style.BLUE)
        artists = self._ego.place(ego)
        for name, body in self._others.items():
            artists += body.place(others.get(name))
        return artists


class _BodyPatch:
    """The drawing of one body, which can be moved."""

    def __init__(self, axes: Axes, footprint: Footprint, colour: str, name: str) -> None:
        self._pose = Affine2D()
        self.patch = FancyBboxPatch(
            (-footprint.length / 2, -footprint.width / 2),
            footprint.length,
            footprint.width,
            boxstyle=f"round,pad={footprint.radius}",
            facecolor=colour,
            edgecolor=style.INK,
            linewidth=0.6,
            zorder=3,
            transform=self._pose + axes.transData,
        )
        axes.add_artist(self.patch)
        self._label = axes.annotate(
            style.plain(name, 24), (0, 0), (9, 9), textcoords="offset points", color=colour, size=8
        )
        self._label.set_in_layout(False)
        self.place(None)

    def place(self, state: BodyState | None) -> list[Artist]:
        self.patch.set_visible(state is not None)
        self._label.set_visible(state is not None)
        if state is not None:
            self._pose.clear().rotate(state.yaw).translate(state.x, state.y)
            self._label.xy = (state.x, state.y)
        return [self.patch, self._label]
