"""The coarsest level, solved on the whole scene. It settles the classes that the finer levels use."""

from __future__ import annotations

from typing import Callable, NamedTuple

import numpy as np
from scipy import ndimage

from ...numerics import Array
from .classes import Classes, separability
from .evolution import STEPS_PER_ROUND, Evolution

LEAST_SEPARABILITY = 0.25
FORCE_LIMIT = 2.0  # a very bright pixel is no more the target than a bright one
_SETTLED = 0.01  # the root mean square change of the force below which the classes have converged


class Coarse(NamedTuple):
    """The solution at the coarsest level."""

    classes: Classes
    phi: Array
    separability: float
    is_mixed: bool  # whether the target is so fine that the coarse pixels on it are mostly mixtures


def solve_coarse(
    features: Array,
    valid: Array,
    start: Classes,
    mu: float,
    iterations: int,
    tick: Callable[[], None],
    seeded: bool = False,
) -> Coarse:
    """Evolve the contour over (features, rows, columns), updating the means and weights as it moves.

    If the classes run together on the way, or away from the seeds, those of the start are held
    instead. `tick` is called after each round.
    """
    flat = features.reshape(len(features), -1)
    classes, phi = _evolve(flat, valid, start, mu, iterations, tick, adapt=True)
    clarity, first_clarity = (separability(each.forces(flat).min(0)[valid.ravel()]) for each in (classes, start))
    at_start = classes.forces(start.means[:1].T.astype(flat.dtype)).min()
    if clarity >= max(LEAST_SEPARABILITY, first_clarity - 0.1) and not (seeded and not 0.3 < at_start < 1.8):
        classes, is_mixed = _from_interiors(flat, valid, classes, phi > 0)
        return Coarse(classes, phi, clarity, is_mixed)
    _, phi = _evolve(flat, valid, start, mu, iterations, tick, adapt=False)
    _, is_mixed = _from_interiors(flat, valid, start, phi > 0)
    return Coarse(start, phi, first_clarity, is_mixed)


def solve_fixed(force: Array, mu: float, iterations: int, tick: Callable[[], None]) -> Array:
    """Return phi under a force that does not change as the contour moves."""
    evolution = Evolution(force, mu)
    evolution.drive(force)
    for _ in range(0, iterations, STEPS_PER_ROUND):
        evolution.advance()
        tick()
        if evolution.has_converged:
            break
    return evolution.phi


def _evolve(
    flat: Array, valid: Array, classes: Classes, mu: float, iterations: int, tick: Callable[[], None], adapt: bool
) -> tuple[Classes, Array]:
    def force_of(classes: Classes) -> Array:
        return np.clip(classes.forces(flat).min(0), -FORCE_LIMIT, FORCE_LIMIT).reshape(valid.shape) * valid

    force = force_of(classes)
    evolution = Evolution(force, mu)
    evolution.drive(force)
    for _ in range(0, iterations, STEPS_PER_ROUND):
        evolution.advance()
        tick()
        members = classes.members(flat, evolution.phi.ravel() > 0, valid.ravel()) if adapt else None
        if members is not None and members.any(1).all():
            updated = Classes.measured(flat, members)
            updated_force = force_of(updated)
            if np.sqrt(np.mean(np.square(updated_force - force))) > _SETTLED:
                classes, force = updated, updated_force
                evolution.drive(force, wake=True)
        if evolution.has_converged:
            break
    return classes, evolution.phi


def _from_interiors(flat: Array, valid: Array, classes: Classes, inside: Array) -> tuple[Classes, bool]:
    """Measure the classes without the pixels on the contour, which are mixtures, where enough others are left."""
    pure = [ndimage.binary_erosion(mask, np.ones((3, 3)), border_value=1) for mask in (inside, ~inside)]
    members, interior = (
        classes.members(flat, inside.ravel(), mask.ravel()) for mask in (valid, valid & (pure[0] | pure[1]))
    )
    enough = interior.sum(1) >= np.maximum(0.1 * members.sum(1), 4)
    if members.any(1).all():
        classes = Classes.measured(flat, np.where(enough[:, None], interior, members))
    return classes, not enough[0]
