"""The options of Verrall's three models."""

from dataclasses import dataclass, replace
from typing import Self

from xlreserve.errors import InputError
from xlreserve.models.loglinear import LogSettings
from xlreserve.sheet.options import between, choice, number_or, option, text, text_list
from xlreserve.triangle import Triangle

NOISE_RULES = ("marginal", "modal", "least-squares")
_LOG_VARIANCES = (1e-8, 1e6, "0.03 for a variance of logs")
log_variance, _variance_or_zero = between(*_LOG_VARIANCES), between(*_LOG_VARIANCES, or_zero=True)


@dataclass(frozen=True)
class VerrallSettings(LogSettings):
    noise_variance: float | str | None = option(
        number_or(log_variance, *NOISE_RULES),
        None,
        "The variance of a log increment: a number, or a rule. marginal is by marginal "
        "likelihood, least-squares is RSS/(n-p) of the plain two-way model, modal is RSS/(n+2).",
    )
    prior_mean: str | None = option(
        text, None, "A normal prior for the log of the first cell per exposure, as mean:variance."
    )
    prior_rows: tuple[str, ...] = option(
        text_list, (), "Normal priors for origins' effects, as origin:mean:variance."
    )
    prior_columns: tuple[str, ...] = option(
        text_list, (), "Normal priors for ages' effects, as age:mean:variance."
    )

    def for_earlier(self, whole: Triangle, earlier: Triangle) -> Self:
        """These settings, less the priors for origins and ages that the earlier triangle lacks."""

        def within(labels: tuple[str, ...], priors: tuple[str, ...]) -> tuple[str, ...]:
            seen = {name.casefold() for name in labels}
            return tuple(p for p in priors if p.rsplit(":", 2)[0].strip().casefold() in seen)

        return replace(
            super().for_earlier(whole, earlier),
            prior_rows=within(earlier.origins, self.prior_rows),
            prior_columns=within(earlier.ages, self.prior_columns),
        )

    @property
    def has_priors(self) -> bool:
        return bool(self.prior_mean or self.prior_rows or self.prior_columns)


@dataclass(frozen=True)
class TwoWaySettings(VerrallSettings):
    estimator: str | None = option(
        choice("unbiased", "ml", "bayes"),
        None,
        "How logs become a best estimate. The default is unbiased, or bayes with priors.",
    )

    def __post_init__(self) -> None:
        if self.has_priors and self.chosen_estimator != "bayes":
            raise InputError(f"estimator={self.estimator} takes no priors. Use estimator=bayes.")
        if self.chosen_estimator == "unbiased" and self.noise_variance == "modal":
            raise InputError("noise_variance=modal is biased. Use it with estimator=bayes or ml.")

    def for_earlier(self, whole: Triangle, earlier: Triangle) -> Self:
        """These settings for the earlier triangle.

        They keep the estimator that the priors imply, even where no prior is left.
        """
        pinned = replace(self, estimator=self.chosen_estimator)
        return super(TwoWaySettings, pinned).for_earlier(whole, earlier)

    @property
    def chosen_estimator(self) -> str:
        return self.estimator or ("bayes" if self.has_priors else "unbiased")


@dataclass(frozen=True)
class CredibilitySettings(VerrallSettings):
    row_variance: float | None = option(
        _variance_or_zero,
        None,
        "The variance of origins' effects about their mean (credibility) or from one origin to "
        "the next (dynamic). The default is by marginal likelihood.",
    )


@dataclass(frozen=True)
class DynamicSettings(CredibilitySettings):
    drift: str | None = option(
        choice("rows", "development", "both"),
        None,
        "Which effects follow a random walk. The default is rows, or both if dev_variance is set.",
    )
    dev_variance: float | None = option(
        _variance_or_zero,
        None,
        "The variance of an age's effect from one origin to the next. The default is by marginal "
        "likelihood.",
    )

    def __post_init__(self) -> None:
        for drift, key in (("rows", "dev_variance"), ("development", "row_variance")):
            if self.drift == drift and getattr(self, key) is not None:
                raise InputError(f"{key} has no effect with drift={drift}. Use drift=both.")

    @property
    def chosen_drift(self) -> str:
        return self.drift or ("rows" if self.dev_variance is None else "both")
