"""A Weibull for the lag to a claim's report, seen only up to each origin's age: IBNR counts.

Equations are those of Hayne, "Application of Collective Risk Theory to Estimate Variability in Loss
Reserves".
"""

import numpy as np

from xlreserve.errors import InputError, ModelError
from xlreserve.sheet.tables import Kind, Table
from xlreserve.support.arrays import Floats, with_total
from xlreserve.triangle import Triangle

_MOST_STEPS = 200
_LEAST_SHARE = 0.001


class LagFit:
    """One curve F(t) = 1 - exp(-(t / scale)^shape) for all origins, by maximum likelihood:

        log likelihood = sum of n ln((F(end) - F(start)) / F(age))

    n claims were reported between `start` and `end` in an origin that has reached `age`. Fisher
    scoring finds the maximum (equations 4.7 to 4.11). An origin with f claims reported and
    h = F(age) has f (1 - h) / h still to come.
    """

    def __init__(self, counts: Triangle) -> None:
        self.counts, self.times = counts, _times(counts)
        # An interval runs from one observed cell to the next, so a missing cell merges two.
        self._origin, age = np.nonzero(counts.observed)
        first = np.diff(self._origin, prepend=-1) > 0
        cumulative, self._end = counts.cumulative[self._origin, age], self.times[age]
        self._start = np.where(first, 0.0, np.roll(self._end, 1))
        self._reported = cumulative - np.where(first, 0.0, np.roll(cumulative, 1))
        if (falling := self._reported < 0).any():
            cells = np.zeros(counts.shape, bool)
            cells[self._origin[falling], age[falling]] = True
            raise InputError(
                f"counts falls at {counts.name_cells(cells)}. Give cumulative counts of reported "
                "claims, or say incremental=true."
            )
        if len(np.unique(self._end[self._reported > 0])) < 3:
            raise ModelError(
                "counts needs new claims at three ages at least to fit a Weibull. Give one row "
                "for each origin, with ages across."
            )
        self.ages = self.times[counts.latest_age]
        self.parameters = self._estimate()
        """The shape and the scale."""
        self.covariance = np.linalg.inv(self._scoring(self.parameters)[2])
        self.share, self.gradient = weibull(self.ages, self.parameters)
        """Each origin's share reported, h, and its derivatives by the parameters."""
        if self.share.min() < _LEAST_SHARE:
            raise self._no_end()

    def _scoring(self, parameters: Floats) -> tuple[float, Floats, Floats]:
        """The log likelihood, the score and the expected information."""
        times = np.array([self._start, self._end, self.ages[self._origin]])
        (_, _, share), slopes = weibull(times, parameters)
        before, after = (times[:2] / parameters[1]) ** parameters[0]
        chances = np.maximum(-np.exp(-before) * np.expm1(before - after) / share, 1e-300)
        changes = (slopes[:, 1] - slopes[:, 0] - chances * slopes[:, 2]) / share
        relative = changes / chances
        information = (relative * self.counts.latest[self._origin]) @ changes.T
        return float(self._reported @ np.log(chances)), relative @ self._reported, information

    def _estimate(self) -> Floats:
        parameters = np.array([1.0, self._reported @ self._end / self._reported.sum()])
        # Wild trial steps may overflow. They then fail the comparison and are halved.
        with np.errstate(all="ignore"):
            for _ in range(_MOST_STEPS):
                likelihood, score, information = self._scoring(parameters)
                in_logs = information * np.outer(parameters, parameters)
                if not np.isfinite(in_logs).all() or np.linalg.cond(in_logs) > 1e12:
                    break
                step = np.linalg.solve(in_logs, score * parameters)
                if np.abs(step).max() < 1e-9:
                    return parameters
                step /= max(np.abs(step).max(), 1)
                for _ in range(40):
                    if self._scoring(parameters * np.exp(step))[0] >= likelihood * (1 + 1e-13):
                        break
                    step /= 2
                parameters = parameters * np.exp(step)
        raise self._no_end()

    @staticmethod
    def _no_end() -> ModelError:
        return ModelError(
            "counts: no Weibull can be fitted, as reporting shows no sign of slowing. Add older "
            "origins, or select the IBNR claims in a table by origin."
        )

    @property
    def ibnr(self) -> Floats:
        return self.counts.latest * (1 - self.share) / self.share

    @property
    def process_variances(self) -> Floats:
        """The process variance of each origin's IBNR count is f (1 - h) / h^2: equation 4.14."""
        return self.ibnr / self.share

    @property
    def share_covariance(self) -> Floats:
        """Cov(h, h') by the delta method, for each pair of origins: equation 5.3."""
        return self.gradient.T @ self.covariance @ self.gradient

    @property
    def parameter_covariance(self) -> Floats:
        """Two origins' counts covary by f f' Cov(h, h') / (h h')^2: equation 5.8."""
        effect = self.counts.latest / self.share**2
        return self.share_covariance * np.outer(effect, effect)

    def parameter_table(self) -> Table:
        return Table.from_columns(
            "Weibull report lag",
            {
                "Parameter": (Kind.TEXT, ["Shape", "Scale"]),
                "Estimate": (Kind.NUMBER, self.parameters),
                "Std error": (Kind.NUMBER, np.sqrt(np.diag(self.covariance))),
                "Covariance with shape": (Kind.NUMBER, self.covariance[0]),
                "Covariance with scale": (Kind.NUMBER, self.covariance[1]),
            },
        )

    def table(self) -> Table:
        reported, ibnr, process = map(
            with_total, (self.counts.latest, self.ibnr, self.process_variances)
        )
        parameter = np.append(np.diag(self.parameter_covariance), self.parameter_covariance.sum())
        return Table.from_columns(
            "Claims not yet reported",
            {
                "Origin": (Kind.TEXT, [*self.counts.origins, "Total"]),
                "Reported": (Kind.COUNT, reported),
                "Share reported": (Kind.PERCENT, [*self.share, None]),
                "Variance of share": (Kind.NUMBER, [*np.diag(self.share_covariance), None]),
                "Ultimate claims": (Kind.AMOUNT, reported + ibnr),
                "IBNR claims": (Kind.AMOUNT, ibnr),
                "Process variance": (Kind.AMOUNT, process),
                "Parameter variance": (Kind.AMOUNT, parameter),
                "Variance": (Kind.AMOUNT, process + parameter),
            },
        )


def weibull(times: Floats, parameters: Floats) -> tuple[Floats, Floats]:
    """The distribution function, and its derivatives by shape and scale along a new first axis."""
    shape, scale = parameters
    hazard = (times / scale) ** shape
    slope = np.exp(-hazard) * hazard
    logs = np.log(np.where(times > 0, times / scale, 1.0))
    return -np.expm1(-hazard), np.array([slope * logs, -slope * shape / scale])


def _times(counts: Triangle) -> Floats:
    """The ages' labels if they are times above 0, such as 12, 24, 36; otherwise 1, 2, 3."""
    if all(age.replace(".", "", 1).isdecimal() for age in counts.ages):
        times = np.array(counts.ages, float)
        if np.all(np.diff(times, prepend=0) > 0):
            return times
    return np.arange(1.0, len(counts.ages) + 1)
