"""The likelihood of a log, as a surface over a family's coordinates."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from sdmodels.arrays import FloatArray
from sdmodels.lifetimes.fitting.families import Family
from sdmodels.lifetimes.laws import Law
from sdmodels.lifetimes.life_data import Terms

_CELLS = 500_000  # of points by terms, computed at once


def log_likelihood(law: Law, terms: Terms) -> FloatArray:
    """Σ ln f(failures) + Σ ln R(survivors) + Σ ln(R(after) - R(before)) - Σ ln R(entries).

    Parameters in columns give a value for each row.
    """
    with np.errstate(all="ignore"):
        ages = terms.exact.ages
        total = (np.log(law.hazard(ages)) - law.cumulative_hazard(ages)) @ terms.exact.counts
        if len(terms.right_censored.ages):
            total -= law.cumulative_hazard(terms.right_censored.ages) @ terms.right_censored.counts
        if len(terms.left_truncated.ages):
            entered = law.cumulative_hazard(terms.left_truncated.ages) @ terms.left_truncated.counts
            # Beyond this, rounding in the difference would pass for likelihood.
            total = np.where(entered < 1e4 * terms.left_truncated.counts.sum(), total + entered, -np.inf)
        if len(terms.interval_censored.counts):
            after = np.where(
                terms.interval_censored.low > 0, law.cumulative_hazard(terms.interval_censored.low), 0
            )
            total += (
                np.log(-np.expm1(after - law.cumulative_hazard(terms.interval_censored.high))) - after
            ) @ terms.interval_censored.counts
    return np.where(np.isfinite(total), total, -np.inf)


@dataclass(frozen=True)
class LikelihoodSurface:
    """Points are rows, and lie between `lowest` and `highest`."""

    family: Family
    terms: Terms
    centre: float
    lowest: FloatArray
    highest: FloatArray

    def parameters(self, points: FloatArray) -> dict[str, FloatArray]:
        with np.errstate(all="ignore"):
            values = self.family.values(self.centre, *np.moveaxis(points, -1, 0))
        return dict(zip(self.family.parameters, values, strict=True))

    def heights(self, points: FloatArray) -> FloatArray:
        terms = self.terms
        size = (
            len(terms.exact.ages)
            + len(terms.right_censored.ages)
            + len(terms.left_truncated.ages)
            + len(terms.interval_censored.counts)
        )
        step = max(1, _CELLS // size)
        pieces = (points[start : start + step, np.newaxis] for start in range(0, len(points), step))
        return np.concatenate(
            [log_likelihood(self.family.make(self.parameters(one)), terms) for one in pieces]
        )

    def height(self, point: FloatArray) -> float:
        return float(self.heights(point[np.newaxis])[0])

    def within(self, points: FloatArray) -> FloatArray:
        return np.clip(points, self.lowest, self.highest)

    def slope(self, point: FloatArray) -> tuple[float, FloatArray]:
        """The height, and its gradient by central differences."""
        size = len(point)
        ahead, behind = (self.within(point + step * np.eye(size)) for step in (2e-6, -2e-6))
        heights = np.maximum(self.heights(np.vstack([point, ahead, behind])), -1e30)
        return float(heights[0]), (heights[1 : size + 1] - heights[size + 1 :]) / np.diag(ahead - behind)

    def information(self, point: FloatArray) -> FloatArray:
        """Minus the second derivatives. At an edge they are taken just inside it."""
        steps = np.minimum(1e-3, (self.highest - self.lowest) * 1e-4)
        point, moves = np.clip(point, self.lowest + 2 * steps, self.highest - 2 * steps), np.diag(steps)
        corners = [point + a * moves[:, np.newaxis] + b * moves for a in (1, -1) for b in (1, -1)]
        heights = self.heights(np.reshape(corners, (-1, len(point)))).reshape(4, len(point), len(point))
        with np.errstate(invalid="ignore"):
            return np.asarray(
                (heights[1] + heights[2] - heights[0] - heights[3]) / np.outer(2 * steps, 2 * steps)
            )

    def summit(self, start: FloatArray) -> FloatArray:
        """The top of the hill on which `start` lies."""
        failures = self.terms.exact.counts.sum() + self.terms.interval_censored.counts.sum()
        point = self.within(start)
        if not np.isfinite(base := self.height(point)):
            return point

        # The search's first step has length 1, which in these units is too short to leave the hill.
        def depth(tenths: FloatArray) -> tuple[float, FloatArray]:
            height, gradient = self.slope(tenths / 10)
            drop = (base - height) / failures
            # A cliff is flattened, or the line search would stall at its foot.
            return (
                (np.log1p(drop), -gradient / failures / 10 / (1 + drop))
                if drop > 0
                else (drop, -gradient / failures / 10)
            )

        found = optimize.minimize(
            depth,
            point * 10,
            jac=True,
            method="L-BFGS-B",
            bounds=optimize.Bounds(self.lowest * 10, self.highest * 10),
            options={"ftol": 1e-14, "gtol": 1e-9, "maxiter": 300},
        )
        return self.within(found.x / 10)
