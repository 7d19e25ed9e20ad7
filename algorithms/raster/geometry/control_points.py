"""Ground control points: the plane to interpolate them in, and whether they agree with each other."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...numerics import Array

MOST_SPLINE_POINTS = 1000  # a thin-plate spline costs the cube of their number
_POLAR = 70 / 360  # of a turn: the latitude beyond which a polar plane is tried
_SAME_PLACE = 0.5  # pixels within which two points are one
_MOST_STRETCH = 50  # how much the scale may differ between pairs of a few points
_LAYOVER = 3  # how far a slanted view may move a point, over its height


class ControlPoint(NamedTuple):
    """A ground control point."""

    column: float
    row: float
    x: float
    y: float
    z: float


class Chart(NamedTuple):
    """The plane that points are interpolated in: their own coordinates, or a stereographic view of a pole."""

    turn: float = 0.0  # as `full_turn` gives it
    pole: int = 0  # +1 for the north, -1 for the south, 0 for neither

    def of(self, x: Array, y: Array) -> tuple[Array, Array]:
        if not self.pole:
            return x, y
        radian = self.turn / (2 * np.pi)
        radius = 2 * radian * np.tan(np.pi / 4 - self.pole * y / radian / 2)
        return radius * np.cos(x / radian), radius * np.sin(x / radian)

    def back(self, u: Array, v: Array) -> tuple[Array, Array]:
        if not self.pole:
            return u, v
        radian = self.turn / (2 * np.pi)
        return radian * np.arctan2(v, u), self.pole * radian * (np.pi / 2 - 2 * np.arctan(np.hypot(u, v) / radian / 2))


def unwrapped(points: Sequence[ControlPoint], turn: float) -> tuple[ControlPoint, ...]:
    """Return the points with longitudes that run on past 180 or 360 degrees, in place of jumping there."""
    table = np.array(points)
    if not (turn and np.isfinite(table[:, :4]).all() and np.ptp(table[:, 2]) > turn / 2):
        return tuple(points)
    around = np.sort(table[:, 2] % turn)
    gaps = np.diff(around, append=around[0] + turn)
    west = (around[gaps.argmax()] + gaps.max() / 2) % turn  # the middle of the longitudes that the scene leaves out
    x = table[:, 2] - turn * np.floor((table[:, 2] - west) / turn)
    x -= turn * (x.min() > turn / 2)
    if not np.ptp(x) or _misfit(table, x, table[:, 3]) > _misfit(table, *table[:, 2:4].T) + _SAME_PLACE:
        return tuple(points)  # a map of the world
    return tuple(point._replace(x=float(each)) for point, each in zip(points, x))


@lru_cache(maxsize=64)
def chart_for(points: tuple[ControlPoint, ...], turn: float) -> Chart:
    """Return the plane in which the points lie most like their pixels."""
    table = np.array(points)
    x, y = table[:, 2:4].T
    if not (turn and np.abs(y).max() > _POLAR * turn and (y.min() > 0 or y.max() < 0)):
        return Chart(turn)
    polar = Chart(turn, int(np.sign(y[0])))
    return polar if len(points) == 3 or _misfit(table, *polar.of(x, y)) < _misfit(table, x, y) else Chart(turn)


@lru_cache(maxsize=64)
def charted(points: tuple[ControlPoint, ...], turn: float) -> Array:
    """Return rows of (column, row, u, v, z) in the points' chart, with a point that is repeated given once."""
    table = _table(points, turn)
    return table[np.sort(np.unique(table[:, :2].round(3) + 0.0, axis=0, return_index=True)[1])]


@lru_cache(maxsize=64)
def contradiction(points: tuple[ControlPoint, ...], turn: float) -> str:
    """Return, in words, why the points cannot place an image; nothing if they can."""
    for point in points:
        if not np.isfinite(point[:4]).all():
            return f"the one {_at(point)} has a coordinate that is not a number"
        if turn and abs(point.y) > turn * 0.26:
            return f"the one {_at(point)} has a latitude of {point.y:g}"
    table = _table(points, turn)
    pixels, ground = table[:, :2], table[:, 2:4]
    if _is_line(pixels):
        return "they all lie on one line of the image"
    found = _repeat(pixels, ground) or _outlier(pixels, ground)
    if found or _is_line(ground):
        return found or "they all lie on one line on the ground"
    return _fold(charted(points, turn), 4e7 / turn if turn else 1.0) if len(points) <= MOST_SPLINE_POINTS else ""


def _table(points: tuple[ControlPoint, ...], turn: float) -> Array:
    table = np.array(points, float)
    table[:, 2:4] = np.column_stack(chart_for(points, turn).of(*table[:, 2:4].T))
    return table


def _at(point: Sequence[float] | Array) -> str:
    return f"at column {point[0]:g}, row {point[1]:g}"


def _is_line(positions: Array) -> bool:
    long, short = np.linalg.svd(positions - positions.mean(0), compute_uv=False)
    return bool(short <= 1e-5 * long)


def _in_pixels(pixels: Array, ground: Array, fitted: Array | slice = slice(None)) -> Array:
    """Return the ground positions as pixels, by the affine map that suits the `fitted` points best."""
    middle, ground = pixels[fitted].mean(0), ground - ground[fitted].mean(0)
    return middle + ground @ np.linalg.pinv(np.linalg.lstsq(pixels[fitted] - middle, ground[fitted], rcond=None)[0])


def _misfit(table: Array, x: Array, y: Array) -> float:
    return float(np.hypot(*(_in_pixels(table[:, :2], np.column_stack([x, y])) - table[:, :2]).T).mean())


def _repeat(pixels: Array, ground: Array) -> str:
    for same, other in ((pixels, _in_pixels(pixels, ground)), (ground, pixels)):
        _, firsts, groups = np.unique(same.round(9) + 0.0, axis=0, return_index=True, return_inverse=True)
        twins = firsts[groups.ravel()]
        apart = np.hypot(*(other - other[twins]).T)
        if apart.max() > _SAME_PLACE and same is pixels:
            return f"two {_at(pixels[apart.argmax()])} give different places on the ground"
        if apart.max() > _SAME_PLACE:
            return f"those {_at(pixels[twins[apart.argmax()]])} and {_at(pixels[apart.argmax()])} give the same place"
    return ""


def _outlier(pixels: Array, ground: Array) -> str:
    """Look for one point that is off by much of the scene, where all the others agree."""
    if len(np.unique(pixels, axis=0)) < 6:
        return _stretch(pixels, ground)
    basis = np.linalg.qr(np.column_stack([pixels - pixels.mean(0), np.ones(len(pixels))]))[0]
    centred = ground - ground.mean(0)
    gain = ((centred - basis @ (basis.T @ centred)) ** 2).sum(1) / np.maximum(1 - (basis**2).sum(1), 1e-9)
    rest = np.arange(len(pixels)) != gain.argmax()
    if _is_line(pixels[rest]) or _is_line(ground[rest]):
        return ""
    misses = np.hypot(*(_in_pixels(pixels, ground, rest) - pixels).T)
    if misses[gain.argmax()] > max(np.ptp(pixels[rest], axis=0).max() / 4, 10 * misses[rest].max()):
        return f"the one {_at(pixels[gain.argmax()])} is {misses.max():,.0f} pixels from where the others put it"
    return ""


def _stretch(pixels: Array, ground: Array) -> str:
    """Look for a wild point among too few to outvote it."""
    drawn, lying = (np.linalg.norm(each[:, None] - each, axis=2) for each in (pixels, ground))
    apart = drawn > drawn.max() / 20
    scales = lying[apart] / drawn[apart]
    if scales.max() <= _MOST_STRETCH * scales.min() or _is_line(ground):
        return ""
    return f"the one {_at(pixels[lying.sum(1).argmax()])} lies far from all the others"


def _fold(table: Array, metres: float) -> str:
    """Look for neighbours that lie the other way round on the ground, by more than their heights explain."""
    from scipy.spatial import Delaunay

    pixels, ground = table[:, :2], table[:, 2:4]
    corners, placed = Delaunay(pixels).simplices, _in_pixels(pixels, ground)
    if _is_line(placed):  # as much of it is turned over as is not
        return "they cross over each other, which folds the image"
    longest = np.linalg.norm(pixels[corners] - np.roll(pixels[corners], 1, 1), axis=2).max(1)
    drawn, lying = (np.linalg.det(each[corners[:, 1:]] - each[corners[:, :1]]) / longest for each in (pixels, placed))
    pixel = metres * np.sqrt(ground.var(0).sum() / pixels.var(0).sum())
    depth = -np.sign(drawn) * lying - _LAYOVER * np.ptp(np.nan_to_num(table[corners, 4]), axis=1) / pixel
    folded = corners[(depth > 2) & (np.abs(drawn) > longest / 10)].ravel()  # a sliver turns over at a touch
    if not len(folded):
        return ""
    worst = folded[np.hypot(*(placed - pixels)[folded].T).argmax()]
    return f"the one {_at(pixels[worst])} lies on the wrong side of its neighbours, which folds the image"
