"""Where a run ended, and the statistics that follow from it. Each is computed when first asked for."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from engine.arrays import Bools, Floats
from engine.constraints.multipliers import multipliers
from engine.inference.counts import are_too_few_for_chi_squared, deviance_about_mean, saturated_log_likelihood
from engine.inference.covariance import Uncertainty, plain_variance, uncertainty
from engine.kernel.bridge.evaluation import residuals_and_jacobian, weighted_sum_at
from engine.kernel.bridge.snapshots import linearise
from engine.methods import Method
from engine.problem import Problem
from engine.problem.lazy import cached_property
from engine.problem.prediction import predict
from engine.problem.thresholds import flat_stretch
from engine.solver.final_states import FinalStates
from engine.solver.trace import RawTrace, Trace
from engine.stopping import LAST_CONVERGED, STOPS, Stop, Stopping


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """The numbers of a `FitResult`, which adds the words and the intervals.

    Arrays over parameters follow the order of `params`, and arrays over rows that of `problem.rows`.
    """

    problem: Problem
    method: Method
    stopping: Stopping
    raw_trace: RawTrace
    end: FinalStates  # of this one run
    iterations: int
    evaluations: int
    has_searched: bool = False

    @cached_property
    def trace(self) -> Trace:
        """Every trial of the run, the rejected ones too."""
        return self.raw_trace.trace(self.problem.names)

    @property
    def point(self) -> Floats:
        """The estimates as an array."""
        return self.end.local.points[:, 0].copy()

    def _named(self, values: Floats) -> dict[str, float]:
        return dict(zip(self.problem.names, values.tolist(), strict=True))

    @cached_property
    def params(self) -> dict[str, float]:
        """The estimates by name."""
        return self._named(self.point)

    @cached_property
    def start(self) -> dict[str, float]:
        """The values that the run began from, by name."""
        return self._named(self.trace.points[0])

    @cached_property
    def sse(self) -> float:
        """The sum that was minimised: Σ wᵢrᵢ², a robust sum, the deviance, or the squared distances."""
        if self._terms_cancel and self.problem.loss is None and self.problem.is_weighted_sum:
            return float(self._weights @ self.residuals**2)
        return float(self.end.local.sse[0])

    @property
    def _terms_cancel(self) -> bool:
        cancel = self.end.local.rounding_error.item() > 1e-10 * self.problem.data_size > 0
        return bool(cancel) and self.converged and not self.problem.is_system

    @property
    def stop(self) -> Stop:
        """Why the run ended."""
        return STOPS[self.end.stop.item()]

    @property
    def converged(self) -> bool:
        """Whether it ended at a minimum. Otherwise the values are no estimates, and have no errors."""
        return bool(self.end.stop.item() <= LAST_CONVERGED)

    @cached_property
    @np.errstate(all="ignore")
    def active(self) -> Bools:
        """Which rows of `problem.space` hold the fit in place."""
        return self.end.local.active[:, 0] & math.isfinite(self.sse)

    @cached_property
    def threshold_ranges(self) -> dict[str, tuple[float, float]]:
        """For each parameter that only places a step among the rows, the values that fit alike."""
        idle = self.end.space.independent[self.end.local.norms[:, 0] == 0] if self.converged else ()
        stretches = {self.problem.names[at]: flat_stretch(self.problem, self.point, at) for at in idle}
        return {name: (low, high) for name, (low, high) in stretches.items() if math.isfinite(high - low)}

    @property
    def estimates_steps(self) -> bool:
        """No run can move a step, but a search does."""
        return self.has_searched

    @cached_property
    def multipliers(self) -> dict[str, float]:
        """For each active constraint, the fall in SSE per unit that it is relaxed."""
        if not self.converged or not (self.active.any() or self.problem.feasible.constraints):
            return {}
        residuals, jacobian = residuals_and_jacobian(self.problem, self.point)
        return multipliers(self.end.space, self.problem.names, self.active, residuals, jacobian)

    @cached_property
    def separate(self) -> dict[str, Self]:
        """Each group's own fit, by label, where nothing ties the groups together. Otherwise empty."""
        groups = self.problem.groups
        if groups is None or not self.converged or not self.problem.is_separable:
            return {}
        parts = {}
        for index, (label, used) in enumerate(zip(groups.labels, groups.parameter_index, strict=True)):
            alone = self.problem.group(index)
            starts = self.end.starts[used]
            local = linearise(alone, self.point[used, None], starts=starts)
            end = FinalStates(alone, local, starts, local.sse, self.end.stop)
            parts[label] = self._part(alone, end, self.raw_trace.of_parameters(used))
        return parts

    def _part(self, problem: Problem, end: FinalStates, raw_trace: RawTrace) -> Self:
        return replace(self, problem=problem, end=end, raw_trace=raw_trace)

    @cached_property
    def uncertainty(self) -> Uncertainty:
        """Separate groups each keep their own scatter in `root`, while `variance` and `dof` are pooled."""
        steps = np.isin(self.problem.names, list(self.threshold_ranges))
        pooled = uncertainty(self.end, self.active, steps, self.estimates_steps)
        if not self.separate or self.problem.groups is None:
            return pooled
        blocks = []
        for part, used in zip(self.separate.values(), self.problem.groups.parameter_index, strict=True):
            blocks.append(np.zeros((len(self.point), part.uncertainty.rank)))
            blocks[-1][used] = part.uncertainty.root
        return replace(pooled, root=np.hstack(blocks))

    @property
    def dof(self) -> float:
        """Observations less the parameters that the data determine. A whole number is an int."""
        dof = self.uncertainty.dof if self.converged else self.problem.count - self.problem.feasible.freedom
        return int(dof) if dof == int(dof) else dof

    @cached_property
    def parameter_dof(self) -> Floats:
        """The degrees of freedom behind each standard error: infinite where sigma is known."""
        known = self.problem.knows_scatter and self.problem.loss is None
        dof = np.full(len(self.point), np.inf if known else float(self.dof))
        if self.separate and self.problem.groups is not None and not known:
            dof[self.problem.groups.parameter_index] = [[part.dof] for part in self.separate.values()]
        return dof

    @property
    def residual_se(self) -> float:
        """The residual standard error, √(SSE/dof)."""
        return math.sqrt(self.sse / self.dof) if self.dof > 0 else math.nan

    @cached_property
    def stderr(self) -> dict[str, float]:
        """The standard errors by name, with NaN where a parameter has none."""
        problem = self.problem
        plain = self.end.plain_errors
        if not self.converged:
            return dict.fromkeys(problem.names, math.nan)
        if plain is None or (problem.groups and problem.is_separable) or all(map(math.isnan, plain)):
            return self._named(self.uncertainty.stderr)
        dof = problem.count - problem.space.size
        scatter = math.sqrt(plain_variance(problem, self.sse, dof))
        return {name: scatter * error for name, error in zip(problem.names, plain, strict=True)}

    @cached_property
    def covariance(self) -> Floats:
        """The covariance matrix of the estimates."""
        return self.uncertainty.covariance if self.converged else np.full((len(self.point),) * 2, np.nan)

    @cached_property
    @np.errstate(all="ignore")
    def correlation(self) -> Floats:
        """The correlation matrix of the estimates."""
        units = self.uncertainty.root / np.array(list(self.stderr.values()))[:, None]
        known = np.isfinite(list(self.stderr.values()))
        return np.where(np.outer(known, known), np.clip(units @ units.T, -1, 1), np.nan)

    @cached_property
    @np.errstate(all="ignore")
    def t_values(self) -> dict[str, float]:
        """Each estimate over its standard error."""
        return self._named(self.point / list(self.stderr.values()))

    @cached_property
    def p_values(self) -> dict[str, float]:
        """The two-sided p-value of each estimate, against a true value of zero."""
        from scipy.special import stdtr  # SciPy is slow to import, and a fit does not need it

        return self._named(2 * stdtr(self.parameter_dof, -np.abs(list(self.t_values.values()))))

    @cached_property
    def fitted(self) -> Floats:
        """The curve on each row that was fitted."""
        if self._terms_cancel:
            return self.problem.precisely_fitted(self.point)
        return self.problem.fitted(self.end.local.points)[:, 0]

    @cached_property
    def residuals(self) -> Floats:
        """Observed less fitted, unweighted."""
        return self.problem.observed - self.fitted

    @cached_property
    def weighted_sum(self) -> Problem:
        """The plain weighted problem that this fit also solves, for the statistics that need one."""
        return weighted_sum_at(self.problem, self.point)

    @cached_property
    def weighted_sum_residuals(self) -> Floats:
        """Observed less fitted in `weighted_sum`."""
        if self.problem.uncertain_x is None:
            return self.residuals
        return self.weighted_sum.observed - self.weighted_sum.fitted(self.end.local.points)[:, 0]

    @property
    def x_shifts(self) -> Floats:
        """How far each row's nearest point of the curve is in x. Zero where x is exact."""
        x = self.problem.uncertain_x
        return (
            np.zeros(len(self.problem.rows))
            if x is None
            else self.weighted_sum.columns[x] - self.problem.columns[x]
        )

    @cached_property
    @np.errstate(all="ignore")
    def _plain_sse(self) -> float:
        is_plain = self.problem.loss is None and not self.problem.has_counts
        return self.sse if is_plain else float(self._weights @ self.weighted_sum_residuals**2)

    @property
    def _weights(self) -> Floats:
        root = self.weighted_sum.root_weights
        return np.ones(len(self.problem.observed)) if root is None else root**2

    @cached_property
    def r_squared(self) -> float:
        """The share of the weighted variation about the mean that the model accounts for.

        For counts it is the share of the deviance (Cameron and Windmeijer 1996).
        """
        observed = self.problem.observed
        if self.problem.has_counts:
            about_mean = deviance_about_mean(self.problem)
            return 1 - self.sse / about_mean if np.ptp(observed) > 0 else math.nan
        spread = float(self._weights @ (observed - np.average(observed, weights=self._weights)) ** 2)
        return 1 - self._plain_sse / spread if np.ptp(observed) > 0 and spread > 0 else math.nan

    @property
    def chi_squared(self) -> float | None:
        """Where the scatter is known. For counts it is Pearson's."""
        return self._plain_sse if self.problem.knows_scatter else None

    @cached_property
    def chi_squared_p(self) -> float | None:
        """The chance of a χ² at least this large, if the model and sigma are right."""
        if self.chi_squared is None:
            return None
        from scipy.special import chdtrc

        is_sparse = self.problem.has_counts and are_too_few_for_chi_squared(self.fitted)
        return float(chdtrc(self.dof, self.chi_squared)) if self.dof > 0 and not is_sparse else math.nan

    @cached_property
    @np.errstate(all="ignore")
    def log_likelihood(self) -> float:
        """Under normal or Poisson errors, as in R. NaN under a robust loss, which has none to compare."""
        problem = self.problem
        count = self.problem.count
        if problem.loss is not None:
            return math.nan
        if problem.has_counts:
            return saturated_log_likelihood(problem) - self.sse / 2
        precision = (
            0.0
            if problem.precision is None
            else np.average(np.log(problem.precision), weights=problem.frequencies)
        )
        misfit = self.sse if problem.sigma is not None else count * (1 + np.log(self.sse / count))
        return float(count * precision - (count * math.log(2 * math.pi) + misfit) / 2)

    @property
    def _estimated(self) -> float:
        """The variance counts as a parameter unless the scatter is known."""
        rank = self.problem.count - self.dof
        return rank if self.problem.knows_scatter else rank + 1

    @property
    def aic(self) -> float:
        """Akaike's information criterion, as in R."""
        return 2 * self._estimated - 2 * self.log_likelihood

    @property
    def aicc(self) -> float:
        """AIC with the correction for small samples."""
        spare = self.problem.count - self._estimated - 1
        return self.aic + 2 * self._estimated * (self._estimated + 1) / spare if spare > 0 else math.nan

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, as in R."""
        return math.log(self.problem.count) * self._estimated - 2 * self.log_likelihood

    def predict(self, table: Any = None) -> Floats:
        """The model's right side on each row of a table, or with no table on the rows that were fitted."""
        return self.fitted if table is None else predict(self.problem, self.point, table)
