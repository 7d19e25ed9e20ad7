"""Tetrolet fusion, after Chen et al., "Fusion of Multi-band SAR Images Based on Tetrolet Transform"."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import require_choice, require_count
from ...numerics import Array
from ...numerics.filters import trimmed
from ..transforms import tetrolet
from ..transforms.tetrolet import Level, Tetrolets
from .method import RULES, LevelledFusion

MOST_SHIFTS = 16


@dataclass(frozen=True)
class TetroletFusion(LevelledFusion):
    """In each block, the source whose details vary most gives details and tiling (equations 11, 12).

    Attributes:
        rule: "published" averages low-passes that came from different tilings, in one run.
            "improved" takes every source's low-pass on the winner's tiling, and averages shifted runs.
        levels: The number of scales.
        shifts: How many shifted runs "improved" averages against blocking. Time is in proportion.
    """

    name = "tetrolet"
    rule: str = RULES[0]
    levels: int = 3
    shifts: int = 4

    def __post_init__(self) -> None:
        require_choice("RULE", self.rule, RULES)
        super().__post_init__()
        require_count("SHIFTS", self.shifts, 1, MOST_SHIFTS)

    @property
    def multiple(self) -> int:
        return 2 << self.levels

    @property
    def halo(self) -> int:
        return self.multiple if self.rule == "improved" and self.shifts > 1 else 0

    def fuse(self, sources: Array) -> Array:
        if self.rule == "published":
            return _fuse_as_published(sources, self.levels)
        if not self.halo:
            return _fuse_on_shared_tilings(sources, self.levels)
        period, total = self.multiple, np.zeros_like(trimmed(sources[0], self.halo))
        rows, columns = total.shape
        for run in range(self.shifts):
            # Steps of 5 and 11 move the block edges of every scale, and never twice to one place.
            down, across = 5 * run % period, (11 * run + run // 4) % period
            shifted = sources[:, down : down + rows + period, across : across + columns + period]
            total += _fuse_on_shared_tilings(shifted, self.levels)[period - down :, period - across :][:rows, :columns]
        return total / self.shifts


def _fuse_as_published(sources: Array, depth: int) -> Array:
    transforms = [tetrolet.decompose(source, depth) for source in sources]
    lowpass = np.mean([each.lowpass for each in transforms], axis=0)  # equation 10
    levels = [_most_varied(each) for each in zip(*(each.levels for each in transforms))]
    return tetrolet.reconstruct(Tetrolets(lowpass, levels, sources.shape[1:]))


def _fuse_on_shared_tilings(sources: Array, depth: int) -> Array:
    lowpasses, levels = list(sources), []
    for _ in range(depth):
        columns = lowpasses[0].shape[1] // 2
        blocks = [tetrolet.to_blocks(image, 4) for image in lowpasses]
        own = [(each, tetrolet.sparsest_tilings(each)) for each in blocks]
        levels.append(_most_varied([Level(tetrolet.analyse(each, tiling)[:, 4:], tiling) for each, tiling in own]))
        lowpasses = [tetrolet.from_blocks(tetrolet.analyse(each, levels[-1].tiling)[:, :4], columns) for each in blocks]
    return tetrolet.reconstruct(Tetrolets(np.mean(lowpasses, axis=0), levels, sources.shape[1:]))


def _most_varied(levels: Sequence[Level]) -> Level:
    details = np.stack([level.details for level in levels])
    variances = np.einsum("sbd,sbd->sb", details, details) - np.einsum("sbd->sb", details) ** 2 / 12
    blocks = details.shape[1]
    winners = variances.argmax(0) * blocks + np.arange(blocks)
    return Level(details.reshape(-1, 12).take(winners, 0), np.concatenate([each.tiling for each in levels])[winners])
