"""The state of many runs at once. Every array has the batch axis last."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from engine.arrays import Bools, Floats, Ints
from engine.constraints.space import Space
from engine.linalg import (
    EPSILON,
    diagonal,
    dots,
    length,
    minimiser,
    reduce_augmented,
    some,
    times,
    transposed_times,
    without_null_directions,
)
from engine.problem import Problem


@dataclass(eq=False, slots=True)
class Site:
    """Points, and the linear model of the residuals there: ‖r + Jd‖² = ‖z + Rd‖² + a constant."""

    points: Floats
    sse: Floats
    factor: Floats  # [R z], (q, q + 1, B)
    norms: Floats  # the lengths of J's columns, (q, B)
    finite: Bools
    model_slopes: Floats | None  # −J, (q, n, B), for a method that asks for it

    @property
    def gradient(self) -> Floats:
        return 2 * transposed_times(self.factor[:, :-1], self.factor[:, -1])

    def predicted_drop(self, step: Floats) -> Floats:
        change, target = times(self.factor[:, :-1], step), self.factor[:, -1]
        return -dots(change, target + target + change)

    def lacks_rank(self, tolerance: float) -> Bools:
        """Whether some column of J is within this share of its length of the span of those before it."""
        return np.logical_or.reduce(np.abs(diagonal(self.factor)) <= tolerance * self.norms, 0)

    def arrays(self) -> list[Any]:
        return [self.points, self.sse, self.factor, self.norms, self.finite, self.model_slopes]

    def or_else(self, chosen: Bools, other: "Site") -> "Site":
        """This site for the chosen members and `other` for the rest. This one is used up."""
        if some(chosen) < len(chosen):
            rest = np.flatnonzero(~chosen)
            for own, others in zip(self.arrays(), other.arrays(), strict=True):
                if own is not None:
                    own[..., rest] = others.take(rest, -1)
        return self


def linearise(
    problem: Problem,
    space: Space,
    points: Floats,
    observed: Floats | None = None,
    keep_slopes: bool = False,
    below: Floats | None = None,
) -> Site:
    """`below` is the SSE that each point must beat for its derivatives to be of any use."""
    if space.size and (below is None or not problem.model.costly_gradient):
        system = space.reduce_system(problem.negated_system(points, observed))
    else:
        system = np.zeros((space.size + 1, len(problem.observed), points.shape[1]))
        system[-1] = -problem.residuals(points, observed)
        if (
            space.size
            and (useful := np.flatnonzero(np.less(dots(system[-1], system[-1]), np.asarray(below)))).size
        ):
            own = None if observed is None else observed[:, useful]
            system[..., useful] = space.reduce_system(problem.negated_system(points[:, useful], own))
    sse = dots(system[-1], system[-1])
    factor = reduce_augmented(system, keep=keep_slopes)
    norms = length(factor[:, :-1].swapaxes(0, 1))
    finite = np.isfinite(sse + np.add.reduce(norms, 0))
    return Site(points, sse, factor, norms, finite, system[:-1] if keep_slopes else None)


@dataclass(eq=False)
class Batch:
    """Runs in progress. `memory` is the method's own, such as each member's damping."""

    problem: Problem
    space: Space
    site: Site
    member: Ints  # positions among the starts
    starts: Floats
    start_sse: Floats
    iterations: Ints
    evaluations: Ints
    stop: Ints
    observed: Floats | None = None
    memory: dict[str, Any] = field(default_factory=dict)
    # Set by `assess`:
    singular: Bools = field(init=False)
    gain: Floats = field(
        init=False
    )  # ‖Jd‖² for the Gauss-Newton step d: zero where first-order conditions hold
    blur: Floats = field(init=False)  # the rounding error of the residuals, as a norm

    _OWN = ("member", "starts", "start_sse", "iterations", "evaluations", "stop", "observed")
    _ASSESSED = ("singular", "gain", "blur")

    def __len__(self) -> int:
        return len(self.member)

    def assess(self) -> None:
        site, space = self.site, self.space
        self.singular = site.lacks_rank(self.problem.rank_tolerance)
        sound = self.sound_factor()
        change = times(sound[:, :-1], space.solve(sound, site.points)) if space.limited else sound[:, -1]
        self.gain = dots(change, change)
        sizes = np.abs(site.points if space.whole else site.points[space.independent])
        self.blur = EPSILON * (self.problem.data_size + dots(sizes, site.norms))

    def sound_factor(self) -> Floats:
        """[R z], made safe to solve with where J has lost rank."""
        if not some(self.singular):
            return self.site.factor
        factor = self.site.factor.copy()
        factor[..., self.singular] = without_null_directions(
            factor[..., self.singular], self.problem.rank_tolerance
        )
        return factor

    def full_step(self) -> Floats:
        """The Gauss-Newton step."""
        sound = self.sound_factor()
        return self.space.solve(sound, self.site.points) if self.space.limited else minimiser(sound)

    def curvature(self) -> Floats:
        """Σ rᵢ∇²rᵢ in the independent parameters, (q, q, B)."""
        whole = self.problem.residual_curvature(self.site.points, self.observed)
        return self.space.reduce(self.space.reduce(whole).swapaxes(0, 1))

    def take(self, members: Ints) -> "Batch":
        return self._rebuilt([None if array is None else array.take(members, -1) for array in self._arrays()])

    @staticmethod
    def joined(batches: "list[Batch]") -> "Batch":
        if len(batches) == 1:
            return batches[0]
        alike = zip(*(batch._arrays() for batch in batches), strict=True)
        return batches[0]._rebuilt([None if each[0] is None else np.concatenate(each, -1) for each in alike])

    def _arrays(self) -> list[Any]:
        named = [getattr(self, name) for name in self._OWN + self._ASSESSED]
        return [*self.site.arrays(), *named, *self.memory.values()]

    def _rebuilt(self, arrays: list[Any]) -> "Batch":
        supply = iter(arrays[6:])
        batch = Batch(
            self.problem, self.space, Site(*arrays[:6]), **dict(zip(self._OWN, supply, strict=False))
        )
        vars(batch).update(zip(self._ASSESSED, supply, strict=False))
        batch.memory = dict(zip(self.memory, supply, strict=True))
        return batch
