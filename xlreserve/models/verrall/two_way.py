"""The two-way model, with its unbiased, maximum likelihood and Bayes estimates."""

import numpy as np

from xlreserve.models.loglinear import LognormalFit, Lognormals, log_increments
from xlreserve.models.loglinear.two_way import TwoWayDesign
from xlreserve.models.verrall.parameters import posterior_table
from xlreserve.models.verrall.posterior import Posterior
from xlreserve.models.verrall.settings import TwoWaySettings
from xlreserve.models.verrall.unbiased import Unbiased
from xlreserve.sheet.tables import Table
from xlreserve.support.arrays import Floats, Ints
from xlreserve.support.streams import Draw
from xlreserve.triangle import Triangle

BAYES_NOTE = (
    "The best estimate is the Bayes mean of lognormal payments. Variances are taken as known, so "
    "their own uncertainty is not in the error."
)
_UNBIASED_NOTE = (
    "The best estimate and its root mean squared error of prediction are Finney's unbiased ones. "
    "Simulated payments are lognormals matched to each cell's estimate and to the total's error."
)
_ML_NOTE = (
    "The best estimate is by maximum likelihood, with noise variance {:.4g}. Errors and "
    "percentiles are those of the Bayes distribution, with each cell scaled to that estimate."
)


class PosteriorFit(LognormalFit):
    """What Verrall's three models share."""

    def __init__(self, posterior: Posterior, forecast: Lognormals, notes: list[str]) -> None:
        self.posterior = posterior
        data, all_notes = posterior.design.data, [*notes, *posterior.notes]
        super().__init__(data, posterior.regression, posterior.noise, forecast, all_notes)

    def parameters(self) -> Table:
        return posterior_table(self.posterior)


class TwoWay(PosteriorFit):
    """The chain ladder as a regression on logs.

        log(increment(i, j) / exposure(i)) = mu + alpha_i + beta_j + e,   e ~ N(0, sigma^2).

    With n cells, p parameters and s^2 = RSS / (n - p), a future cell of fitted median M and
    leverage h has the best estimate

        M g((1 - h) s^2 / 2)       unbiased, where g is `finney`;
        M exp(RSS / 2n)            by maximum likelihood;
        M exp((1 + h) s^2 / 2)     by Bayes.

    Verrall's paper on the chain ladder linear model, sections 4 to 6.
    """

    Settings = TwoWaySettings

    def __init__(self, triangle: Triangle, settings: TwoWaySettings) -> None:
        design = TwoWayDesign(log_increments(triangle, settings))
        rule = "marginal" if settings.has_priors else "least-squares"
        posterior = Posterior(design, settings, default_rule=rule)
        forecast, fitted, note = posterior.forecast(), posterior.regression, BAYES_NOTE
        self.unbiased: Unbiased | None = None
        if settings.chosen_estimator == "unbiased":
            is_known = isinstance(settings.noise_variance, float)
            freedom = np.inf if is_known else fitted.degrees_of_freedom
            self.unbiased = Unbiased(forecast, posterior.noise, freedom)
            forecast, note = forecast.centred_on(self.unbiased.means), _UNBIASED_NOTE
        elif settings.chosen_estimator == "ml":
            noise = posterior.noise if settings.noise_variance else fitted.rss / len(design.data)
            # The Bayes means refuse logs that would overflow.
            means = forecast.means * np.exp(
                (noise - forecast.process - forecast.parameter_variance) / 2
            )
            forecast, note = forecast.centred_on(means), _ML_NOTE.format(noise)
        super().__init__(posterior, forecast, [note])

    def draw(self, rng: np.random.Generator, size: int) -> Floats:
        return (self.unbiased or self.forecast).draw(rng, size)

    def cell_sampler(self, places: Ints) -> Draw:
        return (self.unbiased or self.forecast).cell_sampler(places)

    def variances(self, weights: Floats) -> Floats:
        return (self.unbiased or self.forecast).variances(weights)
