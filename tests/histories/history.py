"""A random insurer over three closes: its lines, its dates and what its actuary enters."""

from dataclasses import replace

import numpy as np
import pandas as pd

from tests.histories.forms import GRAINS, LAYOUTS, Line
from tests.histories.insurer import LOSS_RATIO, Book

TRIALS = 4000
MAIN, ABROAD = "Motor", "Liability"  # the line with the selections, and the one in dollars
STRUCTURES = (
    "one line",
    "two lines",
    "line joins",
    "line leaves",
    "gross and net",
    "moving rates",
    "change of currency",
    "correlation matrix",
)
ASSUMPTIONS = (
    "given tail",
    "typed tail",
    "typed factor",
    "typed loss ratio",
    "given loss ratios",
    "inflation index",
    "large loss",
)
ROUTES = ("another form", "cells", "command line")
FEATURES = (
    *STRUCTURES,
    *ASSUMPTIONS,
    *ROUTES,
    *GRAINS,
    *LAYOUTS,
    "financial years",
    "year_end unsaid",
    "underwriting years",
    "rolling window",
    "between year-ends",
    "valuation_date",
    "valuation_date forgotten",
    "typed booked",
    "discount",
)
CORRELATIONS = pd.DataFrame(
    [[1, 0.9, 0], [0.9, 1, 0.2], [0, 0.2, 1]], *[[MAIN, ABROAD, "Property"]] * 2
)
RATES_OF_EXCHANGE = (0.8, 0.9, 0.75)


class History:
    """A seed fixes everything. Every assumption is true of the book, or very nearly so."""

    def __init__(self, seed):
        self._rng = np.random.default_rng(seed)
        self.assumption = self._one_of(*ASSUMPTIONS, None, None, None, None, None)
        self.has_tail = self.assumption in ("given tail", "typed tail")
        # The option tail is for all lines, and no two books have the same one.
        is_alone = self.assumption == "given tail"
        self.structure = "one line" if is_alone else self._one_of("one line", *STRUCTURES)
        if self.structure == "correlation matrix" and self.assumption != "inflation index":
            # The matrix is checked against a first review, which would lack the selections.
            self.assumption, self.has_tail = None, False
        self.has_currencies = self.structure in ("moving rates", "change of currency")
        self.start = pd.Period(f"2012-{self._one_of(1, 1, 1, 1, 1, 4, 7, 10):02}", "M")
        self.is_underwriting = self.assumption != "large loss" and self._chance(0.15)
        goes_by_label = self.assumption in ("given loss ratios", "inflation index")
        self.is_rolling = not self.has_tail and self._chance(0.6 if goes_by_label else 0.15)
        self.lines = self._draw_lines()
        self.times = self._draw_times()
        if self.assumption == "large loss":
            book = replace(self.main.book, large_loss_month=self.times[0] // 12 * 12 - 12)
            self.lines[MAIN] = replace(self.main, book=book)
        # The methods cannot know when a large loss will be paid, so it is not discounted.
        self.rate = 0 if self.assumption == "large loss" else self._one_of(0, 0.04)
        # Nothing in a listing suggests a financial year, so there the actuary must name it.
        has_listing = any(line.layout == "claim listing" for line in self.lines.values())
        self.names_year_end = self.start.month > 1 and (has_listing or self._chance(0.5))
        self.is_forgetful = self._chance(0.5)
        self.types_booked = self.assumption == "large loss" or self._chance(0.15)
        self.route = self._one_of(*ROUTES, "another form", "cells")
        if self.route == "cells" and self.assumption == "large loss":
            self.route = "command line"  # A cell has no way to set a loss aside.
        self.route_close = self._one_of(*((1, 2) if self.route == "command line" else (0, 1, 2)))
        self.other_forms = {name: self._other_form(line) for name, line in self.lines.items()}

    def __str__(self):
        dates = ", ".join(self.main.date(time) for time in self.times)
        forms = {*GRAINS, *LAYOUTS, *ROUTES}
        features = ", ".join(each for each in FEATURES if each in self.features - forms)
        lines = [f"{name}: {line}" for name, line in self.lines.items()]
        if self.route == "another form":
            others = self.other_forms.items()
            lines += [f"{name} again: {line.layout}, {line.second}" for name, line in others]
        route = f"{self.route} at close {self.route_close + 1}"
        return "\n  ".join([f"{dates}, from {self.start}; {features}; {route}", *lines])

    @property
    def main(self):
        return self.lines[MAIN]

    @property
    def features(self):
        is_financial = self.start.month > 1
        flags = {
            "two lines": len(self.lines) == 2,
            "financial years": is_financial,
            "year_end unsaid": is_financial and not self.names_year_end,
            "underwriting years": self.is_underwriting,
            "rolling window": self.is_rolling,
            "between year-ends": any(time % 12 for time in self.times),
            "valuation_date": self._is_dated(self.lines),
            "valuation_date forgotten": any(map(self._forgets_date, range(3))),
            "typed booked": self.types_booked,
            "discount": self.rate,
        }
        forms = {each for line in self.lines.values() for each in (line.grain, line.layout)}
        chosen = {self.structure, self.assumption, self.route} - {None}
        return forms | chosen | {feature for feature, holds in flags.items() if holds}

    # What the actuary has and enters at each close

    def lines_at(self, close, forms=None):
        """The lines in the order of the data, by their titles and in their currency of the day."""
        lines = dict(forms or self.lines)
        if self.structure == ("line joins" if close == 0 else "line leaves"):
            lines.popitem()
        if self.structure == "change of currency" and close:
            lines[ABROAD] = _scaled(lines[ABROAD], RATES_OF_EXCHANGE[0])
        if self.structure == "correlation matrix":
            names = list(lines)
            lines = {name: lines[name] for name in names[close:] + names[:close]}
        if self.structure == "gross and net":
            main = lines.pop(MAIN)
            lines = {f"{MAIN} gross": main, f"{MAIN} net": _scaled(main, 0.6), **lines}
        return lines

    def exchange(self, title, close):
        """A line's currency, and its rate in the currency of the totals."""
        if title == ABROAD and self.structure == "moving rates":
            return "USD", RATES_OF_EXCHANGE[close]
        if title == ABROAD and self.structure == "change of currency" and close == 0:
            return "USD", RATES_OF_EXCHANGE[0]
        return "EUR", 1.0

    def data(self, close, lines):
        data = {title: line.rows(self.times[close]) for title, line in lines.items()}
        if self.has_currencies:
            for title, (heading, *rows) in data.items():
                exchange = self.exchange(title, close)
                data[title] = [[*heading, "Currency", "Rate"], *([*x, *exchange] for x in rows)]
        return data

    def options(self, close, lines):
        """The options entered at a close. After the first, the review must remember the rest."""
        options = {} if close else self.first_options(close, lines)
        if self._is_dated(lines) and not self._forgets_date(close):
            options["valuation_date"] = self.main.date(self.times[close])
        return options

    def first_options(self, close, lines):
        """The options of a review that starts at this close, with no earlier one."""
        time, options = self.times[close], {"trials": TRIALS}
        if self.rate:
            options["discount"] = self.rate
        if self.names_year_end:
            options["year_end"] = self.start.month - 1
        if self.is_underwriting:
            options["earned"] = "underwriting"
        if self._is_dated(lines):
            options["valuation_date"] = self.main.date(time)
        if self.has_currencies:
            options["currency"] = "EUR"
        if self.structure == "gross and net":
            options["ulae"] = 0.05
        if self.structure == "correlation matrix" and len(lines) > 1:
            options["correlation"] = CORRELATIONS.loc[[*lines], [*lines]].to_numpy().tolist()
        if self.assumption == "given tail":
            options["tail"] = self.true_tail(time)
        return options | self._by_label(time)

    def on_request(self, close):
        """The options that the actuary leaves out, but enters if xlreserve names them."""
        time = self.times[close]
        options = self._by_label(time) if close else {}
        if "year_end unsaid" in self.features:
            options["year_end"] = self.start.month - 1
        is_undated = "valuation_date" not in self.options(close, self.lines_at(close))
        if close and is_undated and self._is_dated(self.lines):
            options["valuation_date"] = self.main.date(time)
        return options

    def true_tail(self, time):
        """The main line's paid tail. A listing's runs from the oldest origin's latest age."""
        is_whole = self.main.grain == "year-ends" and self.main.layout != "claim listing"
        last_age = time // 12 * 12 if is_whole else time
        return self.main.truth(time).paid_factor(last_age)

    def loss_ratios(self, time):
        """A ratio for each origin. They differ by enough to tell apart, and no more."""
        ratios = [LOSS_RATIO + 0.0002 * (k - 6) for k in self.main.origins.reported(time)]
        return pd.Series(ratios, self.main.labels(time)).round(4)

    def _by_label(self, time):
        if self.assumption == "given loss ratios":
            return {"loss_ratio": self.loss_ratios(time)}
        if self.assumption == "inflation index":
            # The book has no inflation. An index that wavers by 0.1% moves no estimate by much,
            # but shows in an exact comparison if it slips by a year.
            year_ends = [then for then in self.main.diagonals(time) if then % 12 == 0]
            index = {self.main.date(then): 1000 + np.sin(then / 6) for then in year_ends}
            return {"inflation_index": pd.Series(index).round(2)}
        return {}

    def _is_dated(self, lines):
        needs_date = any(line.needs_valuation_date for line in lines.values())
        return needs_date and any(time % 12 for time in self.times)

    def _forgets_date(self, close):
        """Only a date that was needed last time is forgotten: otherwise nothing could show it."""
        was_needed = close > 0 and self.times[close - 1] % 12 > 0
        return self.is_forgetful and was_needed and self._is_dated(self.lines_at(close - 1))

    # The random draws

    def _one_of(self, *choices):
        return choices[self._rng.integers(len(choices))]

    def _chance(self, probability):
        return self._rng.random() < probability

    def _draw_lines(self):
        count = {"one line": 1, "correlation matrix": 3}.get(self.structure, 2)
        if self.structure in ("line joins", "line leaves"):
            count = self._one_of(2, 2, 3)
        if self.structure == "gross and net":
            count = self._one_of(1, 2)
        return {name: self._draw_line(name == MAIN) for name in CORRELATIONS.index[:count]}

    def _draw_line(self, is_main):
        # A given option applies to every line, and a typed selection only to the main one.
        is_given = self.assumption in ("given loss ratios", "inflation index")
        assumption = self.assumption if is_main or is_given else None
        has_tail = is_main and self.has_tail
        grain = self._one_of(*self._grains(assumption, has_tail))
        is_monthly = GRAINS[grain][1] == 1
        needs_premium = assumption in ("typed loss ratio", "given loss ratios")
        layout = self._one_of(*self._layouts(grain, needs_premium))
        second = self._one_of(None, "Incurred", "Incurred", "Case reserves")
        if assumption == "large loss":
            second = second or "Incurred"
        if assumption == "typed tail":
            second = None  # With incurred, the case reserves would stand for the same tail.
        # Without a tail, payments must be all but over by the last age, or be in case reserves.
        delays = (0.5,) if is_monthly else (0.5, 1.5, 3) if second else (0.5, 1.5)
        delay = 4 if has_tail else self._one_of(*delays)
        book = Book(int(self._rng.integers(1 << 30)), delay, self._one_of(0, 0.04))
        has_premium = needs_premium or (layout != "claim listing" and self._chance(0.75))
        # Monthly triangles keep six years, to be quick. On fewer, the default model leans on the
        # slower books that it was calibrated on, and is several per cent too high in any grain.
        window = 72 if is_monthly else 96 if self.is_rolling else None
        return Line(
            book, self.start, grain, layout, second, has_premium, self.is_underwriting, window
        )

    def _grains(self, assumption, has_tail):
        if assumption == "inflation index":
            return ["year-ends"]
        annual = ["year-ends"] * 5 + ["quarterly diagonals"] * 2
        if self.is_underwriting or assumption not in (None, "typed factor", "given tail"):
            return annual
        monthly = [] if has_tail else ["monthly diagonals", "accident months"]
        return annual + ["accident quarters"] * 2 + monthly

    def _layouts(self, grain, has_premium):
        if self.has_currencies:
            return LAYOUTS[:1]
        can_be_listed = grain == "year-ends" and not has_premium and not self.is_underwriting
        return LAYOUTS if can_be_listed else LAYOUTS[:2]

    def _draw_times(self):
        is_monthly = all(GRAINS[line.grain][1] == 1 for line in self.lines.values())
        first = self._one_of(96, 108) + self._one_of(0, 0, 0, 3, 6, 9)
        step = self._one_of(1, 1, 3, 12) if is_monthly else self._one_of(3, 3, 6, 12)
        if self.is_rolling and (first + 2 * step) // 12 == first // 12:
            step = 12  # An origin must leave the window.
        return [first + k * step for k in range(3)]

    def _other_form(self, line):
        """The same information in another layout, with incurred and case reserves exchanged."""
        layouts = [x for x in self._layouts(line.grain, line.has_premium) if x != line.layout]
        if self.start.month > 1 and not self.names_year_end:
            layouts = []  # The layouts do not all show the financial year.
        second = {"Incurred": "Case reserves", "Case reserves": "Incurred"}.get(line.second)
        layout = self._one_of(*layouts or [line.layout])
        is_interim = any(time % 12 for time in self.times)
        if self.assumption == "given tail" and is_interim and LAYOUTS[2] in (layout, line.layout):
            layout = line.layout  # The same tail would run from another age.
        return replace(line, layout=layout, second=second)


def _scaled(line, scale):
    return replace(line, book=replace(line.book, scale=scale))
