"""The words by which people name the rows and columns of their tables."""

import re
from collections.abc import Callable
from functools import lru_cache
from typing import Literal

from xlreserve.notes import Note


@lru_cache(maxsize=4096)
def words(heading: str) -> str:
    """The heading as plain words without markup: `CumPaidLoss_B` becomes `cum paid loss b`."""
    spaced = re.sub(r"</?[a-zA-Z]+ ?/?>|&\w+;|(?<=[a-z])(?=[A-Z0-9])", " ", heading)
    return " ".join(re.findall(r"[^\W_]+|[<≤%]", spaced.lower()))


def any_of(pattern: str) -> Callable[[str], bool]:
    whole = rf"(?:^| )(?:{pattern})(?: |$)"
    return lru_cache(maxsize=4096)(lambda heading: bool(re.search(whole, words(heading[:200]))))


is_prior = any_of(r"priors?|earlier|before|older|pre|previous|vorjahre|<|≤")
is_total = any_of(r"(?:sub|grand)?totals?|sum|summe|gesamt|all|totaal|totale")
is_summary = any_of(
    r"averages?|avg|mean|median|weighted|selected|selection|factors?|ratios?|[lc]dfs?|tail|latest|"
    r"diagonal|ult|ultimates?|reserves?|ibnr|check|min|max|count|%"
)
is_exposure = any_of(r"exposures?|prem\w*|earnedprem\w*|[gn]?ep|[gn]wp|prämien?|prim[ae]s?")
is_premium = any_of(r"prem\w*|earnedprem\w*|[gn]?ep|[gn]wp|prämien?|prim[ae]s?")
says_earned = any_of(r"earned\w*|[gn]?ep|acquises?|verdient\w*|devengad\w+")
is_not_earned = any_of(r"unearned|upr|ratios?|rates?|%|share|per|average|factors?|ceded|growth")
is_origin = any_of(
    r"origin\w*|accident\w*|acc|a[yq]|uw?y|uw|py|yoa|underwriting|cohort|occurr\w+|incident|dol|"
    r"(?:loss|policy|report|claim|incurred|event|injury) ?(?:year|yr|quarter|month|period|date|dt)|"
    r"date of loss|anfalljahr|schadenjahr|survenance"
)
_is_underwriting = any_of(r"underwriting|uw?y|uw|py|yoa|policy ?(?:year|yr|quarter|period)")
is_year = any_of(r"year|yr|period|jahr|année")
is_age = any_of(r"ages?|dev|devel\w*|lags?|dy|delay|maturity|duration|months|abwicklung\w*")
is_valuation = any_of(r"val|valuation\w*|eval\w*|as ?(?:of|at)\w*|calendar\w*|cal|cy|snapshot")
is_transaction_date = any_of(
    r"(?:pay|payment|paid|trans|transaction|txn|posting|booking|accounting) ?"
    r"(?:date|dt|on|year|quarter|month|period)|date (?:of )?(?:paid|payment|transaction)|^date$"
)
_PAID = (
    r"(?!un)\w*paid\w*|payments?|pagad[oa]s?|pagos?|pagat[oi]|payée?s?|paiements?|r[èe]glements?"
)
_PAID += r"|réglés|\w*zahlung(?:en)?|[bg]ezahlt\w*|betaald"
_INCURRED = r"\w*incur\w*|incorrid[oa]s?|case inc|reported|rpt|charges?|\w*aufwand|gemeldet\w*"
is_amount = any_of(
    r"\w*paid\w*|payments?|incur\w*|reported|(?!cause|type|nature)\w*loss|losses|amounts?|amt|values?|"
    r"pagad[oa]s?|paiements?|r[èe]glements?|\w*zahlung(?:en)?"
)
_says_paid, _says_incurred = any_of(_PAID), any_of(_INCURRED)
_says_other = any_of(
    r"counts?|numbers?|not|ibnr|(?<!loss )(?<!claims )ratios?(?! s p)|severit\w+|average|factors?|"
    r"nombre|anzahl"
)
_says_reported_unpaid = any_of(
    r"^(?:outstanding|unpaid|(?:\w+ )?(?:reserves?|provisions?) (?:for|on)) reported|"
    r"(?<!not )reported (?:but )?not (?:yet )?(?:settled|paid)|reported outstanding$"
)
_says_sum = re.compile(r"\+|\bplus\b", re.IGNORECASE).search
is_balance = any_of(r"bulk\w*|\w*reserves?\w*|outstanding|os|ibnr|ultimate|ratio|posted\w*")
is_reference = any_of(r"id|no|nr|num|number|ref|reference|index|unnamed")
is_identifier = any_of(
    r"id|no|nr|num|number|ref|reference|index|unnamed|^claim|^policy|claimant|description|notes?|"
    r"comments?"
)
is_key = any_of(
    r"line|lob|segment|class|company|group|gr ?code|gr ?name|entity|state|region|country|"
    r"portfolio|product|coverage|peril|currency|triangle|type|measure|basis"
)
says_incremental = any_of(r"incr?|incr[eé]ment\w*|inkrement\w*|movements?|non cumul\w*")
says_change = any_of(r"incr[eé]ment\w*|movements?|changes?|mvmt|chg|variations?")
says_cumulative = any_of(r"cum|cumul\w*|cumpaid\w*|to date|itd")
says_ratios = any_of(r"link|factors?|[lc]dfs?|ata|age to age|development ratios?")
says_outstanding = any_of(r"outstanding|provisions?|case reserves?|à payer|rbns|sap")
_says_case = any_of(
    r"outstandings?|os|o s|osc?lr?|ocr|case|(?:claims?|loss|open) reserves?|rbns|sap|"
    r"provisions?(?! pour)|à payer|pendientes?|reservas?|riserv[ae]|\w*rückstellung\w*|unpaid|"
    r"(?:schaden|einzel)\w*reserven?|psap|riservat[oi]|\w*voorziening\w*|open claims? estimates?|"
    r"^(?:gross |net |closing |ending )?(?:reserves?|res|rsv|estimates?|pending)"
    r"(?: amt| amount| balance)?$"
)
says_modelled = any_of(r"fitted|pseudo|projected|simulated|residuals?|r[ée]sidus|residuen")
says_later = any_of(
    r"later|später|danach|après|plus tard|despu[eé]s|dopo|depois|após|sen[ae]re|później|спустя|"
    r"\w+年[後后]|(?:after|nach|na|e[ft]ter) \w+ (?:years?|months?|jahr\w*|jaar|år)"
)
_is_axis_word = any_of(
    r"years?|quarters?|ann[ée]es?|années|años?|ann[oi]|e[jx]erci\w+|esercizio|d[ée]lai|développement|"
    r"desarrollo|sviluppo|origen|souscription|\w*jahre?|loss|policy|report|payment|pago|ending|ended|"
    r"of|in|as|at|by|the|de|du|di|del|des"
)


def is_caption(text: str) -> bool:
    """Whether a text only names an axis, like `Development year` and unlike `Motor by year`."""
    tests = _is_axis_word, is_origin, is_age, is_year, is_valuation
    return all(any(test(word) for test in tests) for word in words(text).split())


def tells_time(name: str) -> bool:
    if "date" in words(name).replace("to date", "").split():
        return True
    timed = (is_age(name) or is_valuation(name) or is_year(name)) and not is_amount(name)
    return timed or is_origin(name) or is_transaction_date(name)


@lru_cache(maxsize=4096)
def measure(*titles: str) -> Literal["paid", "incurred"] | None:
    """The measure, paid or incurred, of the first title that speaks of either."""
    for title in titles:
        title = re.sub(r"(?i)(incurred|report\w*|payment)[ _]?(year|quarter|month|date)", "", title)
        paid, incurred = _says_paid(title), _says_incurred(title)
        if paid and _says_sum(title) and _says_case(title):
            paid, incurred = False, True
        if (paid and incurred) or _says_other(title) or _says_reported_unpaid(title):
            return None
        if paid or incurred:
            return "paid" if paid else "incurred"
    return None


def says_case(*titles: str) -> bool:
    """Whether the first title that speaks of the amounts says that they are case reserves alone."""
    for title in titles:
        if _says_reported_unpaid(title) and not _says_sum(title):
            return True
        if measure(title) or _says_paid(title) or _says_other(title):
            return False
        if _says_case(title) and "case stud" not in title.lower():
            return True
    return False


UNDERWRITING_NOTE = Note("underwriting-origins", "The origins are headed as underwriting periods.")


def origin_notes(heading: str) -> list[str]:
    return [UNDERWRITING_NOTE] if _is_underwriting(heading) else []
