"""The standard methods. To add one, write its formula and enter it in METHODS."""

from collections.abc import Callable
from dataclasses import dataclass

from xlreserve.development import bornhuetter_ferguson_ultimates
from xlreserve.selection.expected_losses import ExpectedLosses
from xlreserve.selection.expressions import Expression, smaller
from xlreserve.selection.spans import sum_of_products


@dataclass(frozen=True)
class MethodInputs:
    """A method's inputs by origin, on paid or on incurred."""

    latest: Expression
    developed: Expression
    """The share of the ultimate that the factors and the tail expect by now."""
    after: Expression | None = None
    """Amounts added after the last age besides the tail, such as open case reserves."""
    expected: ExpectedLosses | None = None
    incurred_tail: Expression | None = None
    """The tail factor on incurred, applied to paid plus open case reserves at the last age."""

    @property
    def prior(self) -> ExpectedLosses:
        assert self.expected is not None
        return self.expected

    def add_tail_and_open_case(self, amounts: Expression) -> Expression:
        """Add open case reserves, then apply the incurred tail."""
        amounts = amounts if self.after is None else amounts + self.after
        return amounts if self.incurred_tail is None else amounts * self.incurred_tail

    def remove_tail_and_open_case(self, ultimates: Expression) -> Expression:
        """The inverse of `add_tail_and_open_case`."""
        amounts = ultimates if self.incurred_tail is None else ultimates / self.incurred_tail
        return amounts if self.after is None else amounts - self.after


@dataclass(frozen=True)
class MethodEstimate:
    ultimates: Expression
    loss_ratios: Expression | None = None
    """The expected loss ratios, if the method uses any."""
    steps: tuple[tuple[str, Expression], ...] = ()
    """Intermediate amounts by origin that need cells of their own, with their headings."""


def chain_ladder(basis: MethodInputs) -> MethodEstimate:
    """The ultimate is C / d, for the latest amount C and the share developed d."""
    return MethodEstimate(basis.add_tail_and_open_case(basis.latest / basis.developed))


def _bf_ultimates(basis: MethodInputs, losses: Expression) -> Expression:
    ultimates = bornhuetter_ferguson_ultimates(basis.latest, losses, basis.developed)
    return basis.add_tail_and_open_case(ultimates)


def bornhuetter_ferguson(basis: MethodInputs) -> MethodEstimate:
    """The ultimate is C + r P (1 - d), for the premium P and a loss ratio r.

    Until one is given, r is the chain ladder's overall ratio. A given one is of the whole ultimate,
    so what comes after the last age is taken out of it. Bornhuetter and Ferguson, "The Actuary and
    IBNR".
    """
    prior, developed = basis.prior, basis.latest / basis.developed
    overall = sum_of_products(prior.loss_level, developed) / prior.level_premium
    ratios = prior.given_or(prior.at_own_level(overall))
    losses = ratios * prior.premium
    if basis.after is not None:
        losses = prior.if_given(basis.remove_tail_and_open_case(losses), losses)
    return MethodEstimate(_bf_ultimates(basis, losses), ratios, (("developed", developed),))


def cape_cod(basis: MethodInputs) -> MethodEstimate:
    """Cape Cod: B-F with r = sum of C / sum of P d, after Stanard and Buhlmann, and Gluck."""
    prior = basis.prior
    used_up = sum_of_products(prior.premium_level, prior.premium, basis.developed)
    ratios = prior.at_own_level(sum_of_products(prior.loss_level, basis.latest) / used_up)
    return MethodEstimate(_bf_ultimates(basis, ratios * prior.premium), ratios)


def _chain_ladder_weight(basis: MethodInputs) -> Expression:
    return smaller(basis.developed, 1)


def _bf_weight(basis: MethodInputs) -> Expression:
    return basis.prior.if_given(1 - _chain_ladder_weight(basis), 0)


def _cape_cod_weight(basis: MethodInputs) -> Expression:
    """Cape Cod takes the undeveloped share of the weight unless a loss ratio is given.

    B-F's default loss ratio comes from the chain ladder, so it would bring back the leverage of an
    immature origin.
    """
    return basis.prior.if_given(0, 1 - _chain_ladder_weight(basis))


@dataclass(frozen=True)
class Method:
    name: str
    estimate: Callable[[MethodInputs], MethodEstimate]
    model: str | None = None
    """The catalogue model with the same estimate. Without one, only the review has the method."""
    needs_premium: bool = False
    starting_share: Callable[[MethodInputs], Expression] | None = None
    """The method's share of a triangle's default weight in a review, if it has one."""

    def heading(self, measure: str) -> str:
        return f"{measure} {self.name}"


CHAIN_LADDER = Method("chain ladder", chain_ladder, "mack", False, _chain_ladder_weight)
B_F = Method("B-F", bornhuetter_ferguson, "bf", True, _bf_weight)
CAPE_COD = Method("Cape Cod", cape_cod, "capecod", True, _cape_cod_weight)
METHODS = [CHAIN_LADDER, B_F, CAPE_COD]
IN_RESMETHODS = (CHAIN_LADDER, B_F, CAPE_COD)
"""The default columns of RESMETHODS. Workbooks point at them, so they never change."""
