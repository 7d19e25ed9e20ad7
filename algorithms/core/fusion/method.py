"""What the tile engine needs to know of a grey fusion method."""

from __future__ import annotations

from collections.abc import Sequence
from typing import ClassVar

from ...errors import BandweaveError
from ...numerics import Array

RULES = ("improved", "published")
MOST_LEVELS = 6
MOST_DIRECTIONS = 64
MOST_HALO = 1100


class GreyFusion:
    """Fuses two or more images of one scene. Subclasses are frozen dataclasses of settings."""

    name: ClassVar[str]

    @property
    def depth(self) -> int:
        """The number of scales."""
        raise NotImplementedError

    @property
    def multiple(self) -> int:
        """What a tile's origin and sides must be multiples of."""
        raise NotImplementedError

    @property
    def halo(self) -> int:
        """The margin that `fuse` uses up on each side."""
        raise NotImplementedError

    def with_depth(self, depth: int) -> GreyFusion:
        """Return the method with only its finest scales."""
        raise NotImplementedError

    def fuse(self, sources: Array) -> Array:
        """Return the fusion of (sources, rows, columns), less the halo."""
        raise NotImplementedError

    def require_bounded_halo(self, remedy: str) -> None:
        """Refuse settings whose filters reach so far that a tile would not fit in memory."""
        if self.halo > MOST_HALO:
            raise BandweaveError(f"These filters reach {self.halo} pixels, and the limit is {MOST_HALO}. {remedy}")


def require_directions(directions: Sequence[int]) -> None:
    """Refuse anything but a short list of powers of two."""
    if not 1 <= len(directions) <= MOST_LEVELS:
        raise BandweaveError(f"DIRECTIONS must list 1 to {MOST_LEVELS} levels, not {len(directions)}.")
    for count in directions:
        if count not in [2**power for power in range(MOST_DIRECTIONS.bit_length())]:
            raise BandweaveError(f"DIRECTIONS must be powers of two from 1 to {MOST_DIRECTIONS}, not {count!r}.")
