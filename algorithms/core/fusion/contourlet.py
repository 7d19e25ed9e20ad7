"""Contourlet fusion, after Zheng et al., "False Color Fusion for Multi-band SAR Images Based on
Contourlet Transform", section 2.2."""

from __future__ import annotations

from dataclasses import dataclass

from ...errors import require_choice
from ...numerics import Array
from ...numerics.filters import round_up, trimmed
from ..transforms import contourlet, dfb, pyramid
from .method import RULES, DirectionalFusion
from .selection import by_edge_measure, by_printed_edge_measure

_PYRAMID_REACH = 8  # of one analysis or one synthesis step, in that level's pixels


@dataclass(frozen=True)
class ContourletFusion(DirectionalFusion):
    """Averages the low-pass (equation 7), and selects directional coefficients by edge measure.

    Attributes:
        rule: "improved", or "published" for the rule as printed.
        directions: The number of directional subbands at each scale, from coarse to fine.
    """

    name = "contourlet"
    rule: str = RULES[0]
    directions: tuple[int, ...] = (4, 8, 8)

    def __post_init__(self) -> None:
        require_choice("RULE", self.rule, RULES)
        super().__post_init__()

    @property
    def multiple(self) -> int:
        return contourlet.size_multiple(self.directions)

    @property
    def halo(self) -> int:
        reaches = ((_reach(count) + _PYRAMID_REACH) << level for level, count in enumerate(self.directions[::-1]))
        return round_up(max(reaches), self.multiple)

    def fuse(self, sources: Array) -> Array:
        return trimmed(self._fuse_from(sources, self.depth - 1, self.halo), self.halo)

    def _fuse_from(self, sources: Array, level: int, halo: int) -> Array:
        """Fuse one scale, and through recursion those coarser than it."""
        if level < 0:
            return sources.mean(0)
        count = self.directions[level]
        coarse, details = pyramid.split(sources)
        # The halo is set by the coarsest scale. Finer ones need less, and they are most of the work.
        spare = max(halo - _reach(count), 0) // dfb.size_multiple(count) * dfb.size_multiple(count)
        select = by_edge_measure if self.rule == "improved" else by_printed_edge_measure
        subbands = zip(*(dfb.decompose(trimmed(detail, spare), count) for detail in details))
        trimmed(details[0], spare)[:] = dfb.reconstruct([select(each) for each in subbands])
        return pyramid.merge(self._fuse_from(coarse, level - 1, halo // 2), details[0])


def _reach(directions: int) -> int:
    """Return how far a border disturbs the fusion of one scale visibly, in that scale's pixels."""
    return 8 * max(directions, 4)
