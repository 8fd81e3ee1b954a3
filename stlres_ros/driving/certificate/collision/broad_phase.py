"""Which stretches of the ego's path come near which circles: the cheap test before the exact."""

from __future__ import annotations

import numpy as np

from stlres_ros.arrays import Array, Indices, Mask
from stlres_ros.driving.geometry.path import Path
from stlres_ros.driving.geometry.polyline import Points, distance_to_chords

# Where the path is cut affects tightness and speed only.
_PIECES = np.linspace(0.0, 1.0, 9)
_OUTSKIRTS = np.array([15.0, 40.0, 100.0, 300.0])  # m of path beyond the likely stretch
# Soundness: a shorter chord (m) is replaced by this, which moves it by no more than ROUND_OFF.
_SHORTEST = 5e-7
_BATCH = 1024  # speed only


def stretches_near(
    path: Path, centres: Points, radii: Array, likely: tuple[float, float]
) -> tuple[Indices, Array, Array]:
    """Circles, each with a range of progress, which together cover all of the path in any circle.

    The cover is tightest over the `likely` range of progress.
    """
    edges = _edges(path, centres, radii, *likely)
    pieces = path.line.chord(edges[:-1], edges[1:])
    chords = pieces.end - pieces.start
    chords[np.abs(chords) < _SHORTEST] = _SHORTEST
    lengths = np.abs(chords)
    to_frame, middles = chords.conj() / lengths, pieces.start + chords / 2
    pairs = []
    for offset in range(0, max(len(centres), 1), _BATCH):
        seen = (centres[offset : offset + _BATCH] - middles[:, None]) * to_frame[:, None]
        outside = np.maximum(np.abs(seen.real) - lengths[:, None] / 2, np.abs(seen.imag))
        piece, circle = (
            outside - pieces.error[:, None] <= radii[offset : offset + _BATCH]
        ).nonzero()
        pairs.append((piece, circle + offset))
    piece, circle = pairs[0] if len(pairs) == 1 else np.concatenate(pairs, axis=1)
    seen = (centres[circle] - middles[piece]) * to_frame[piece]
    # Where the path is in a circle, the steady motion along its chord is in one larger by `error`.
    half = np.sqrt(np.maximum((radii[circle] + pieces.error[piece]) ** 2 - seen.imag**2, 0.0))
    parts = 0.5 + np.array([seen.real - half, seen.real + half]) / lengths[piece]
    parts = np.minimum(np.maximum(parts, 0.0), 1.0)
    first, last = edges[piece] + parts * (edges[1:] - edges[:-1])[piece]
    return circle, first, last


def may_meet(
    path: Path, stretches: tuple[Array, Array], stretch: Indices, centres: Points, radii: Array
) -> Mask:
    """Whether each circle may hold a point of its own `stretch`, a range of progress."""
    pieces = path.line.chord(*stretches)
    return distance_to_chords(centres, pieces.start[stretch], pieces.end[stretch]) <= (
        radii + pieces.error[stretch]
    )


def _edges(path: Path, centres: Points, radii: Array, least: float, most: float) -> Array:
    """Values of progress that cut the path into pieces. Beyond the outermost is no circle."""
    # Beyond its ends the path is straight, so at `far` it has left every circle, even if
    # it first has to come back by its whole length. The last metre is spare.
    away = np.abs(centres - path.line.values[1]) + radii
    far = float(away.max(initial=0.0)) + path.length + 1.0
    if path.is_straight:
        return np.array([-far, path.length + far])
    inner = [least + (most - least) * _PIECES, least - _OUTSKIRTS, most + _OUTSKIRTS]
    edges = np.minimum(np.maximum(np.concatenate(inner), 0.0), path.length)
    return np.unique(np.append(edges, [-far, 0.0, path.length, path.length + far]))
