"""The words that the readers recognise in titles, headings, sheet names and labels.

Each test takes a text and says whether it contains one of the words. `roles` combines the tests to
decide what a block of figures holds. Tests of one subject share a stem, and differ only in the
words added to it. Line names are derived with these tests and are stored in reviews, so a change
here must leave existing names as they are.
"""

import re
from collections.abc import Callable
from functools import lru_cache


@lru_cache(maxsize=4096)
def words(heading: str) -> str:
    """The heading as plain words without markup: `CumPaidLoss_B` becomes `cum paid loss b`."""
    spaced = re.sub(r"</?[a-zA-Z]+ ?/?>|&\w+;|(?<=[a-z])(?=[A-Z0-9])", " ", heading)
    return " ".join(re.findall(r"[^\W_]+|[<≤%]", spaced.lower()))


def _any_of(*patterns: str) -> Callable[[str], bool]:
    """Make a test of whether any pattern matches whole words of a text, in the form of `words`."""
    whole = rf"(?:^| )(?:{'|'.join(patterns)})(?: |$)"
    return lru_cache(maxsize=4096)(lambda heading: bool(re.search(whole, words(heading[:200]))))


# Origins, ages and dates

_UNDERWRITING = r"underwriting|uw?y|uw|py|yoa"
is_underwriting = _any_of(_UNDERWRITING, r"policy ?(?:year|yr|quarter|period)")
is_origin = _any_of(
    _UNDERWRITING,
    r"origin\w*|accident\w*|acc|a[yq]|cohort|occurr\w+|incident|dol|date of loss",
    r"(?:loss|policy|report|claim|incurred|event|injury) ?(?:year|yr|quarter|month|period|date|dt)",
    r"anfalljahr|schadenjahr|survenance",
)
is_year = _any_of(r"year|yr|period|jahr|année")
is_age = _any_of(r"ages?|dev|devel\w*|lags?|dy|delay|maturity|duration|months|abwicklung\w*")
is_age_in_words = _any_of(
    r"later|später|danach|après|plus tard|despu[eé]s|dopo|depois|após|sen[ae]re|później|спустя",
    r"\w+年[後后]|(?:after|nach|na|e[ft]ter) \w+ (?:years?|months?|jahr\w*|jaar|år)",
)
is_valuation = _any_of(r"val|valuation\w*|eval\w*|as ?(?:of|at)\w*|calendar\w*|cal|cy|snapshot")
is_transaction_date = _any_of(
    r"(?:pay|payment|paid|trans|transaction|txn|posting|booking|accounting) ?"
    r"(?:date|dt|on|year|quarter|month|period)|date (?:of )?(?:paid|payment|transaction)|^date$"
)
is_payment_date = _any_of(r"pay|payment|paid|che(?:ck|que)")
_DATE = r"date|dt|on|year|quarter|month"
_REPORT = r"report(?:ed)?|notif\w+|advi[sc]ed?|open(?:ed)?|fnol|d[ée]claration|aviso|denuncia"
is_report_date = _any_of(
    rf"(?:{_REPORT}|rept|rpt|rep) ?(?:{_DATE})|(?:date|fecha|data) (?:of |de )?(?:{_REPORT})",
    r"^(?:reported|notified|meldedatum)$",
)
is_close_date = _any_of(
    rf"(?:clos(?:e|ed|ure|ing)|settle(?:d|ment)?|finali[sz]\w+) ?(?:{_DATE})",
    r"date (?:of )?(?:clos\w+|settle\w*|finali[sz]\w+)|^(?:closed|settled)$",
)
_is_axis_word = _any_of(
    r"years?|quarters?|ann[ée]es?|años?|ann[oi]|e[jx]erci\w+|esercizio|d[ée]lai|développement",
    r"desarrollo|sviluppo|origen|souscription|\w*jahre?|loss|policy|report|payment|pago",
    r"ending|ended|of|in|as|at|by|the|de|du|di|del|des",
)
_counts_periods = _any_of(
    r"^(?:number|no|nr|nb|nombre|anzahl|n[úu]mero|aantal)(?: of| de| der| di| d)?"
    r"(?: dev\w*| elapsed)? (?:p[eé]r[ií]od\w*|years|months|quarters|ann[ée]es|mois|trimestr\w+|"
    r"a[ñn]os|anni|mes[ei]s?|\w*jahren?|\w*monaten?|quartale|jaren|maanden)(?!.*(?:paid|incur))"
)
TIME_UNIT = re.compile(r"year|yr|jahr|ann[ée]e|año|anno|mont?h|mth|monat|mois|mese?|quart\w+|qtr")
DATE_PHRASE = re.compile(r"(?i)(incurred|report\w*|payment)[ _]?(year|quarter|month|date)")
"""A phrase such as `Incurred year`, which names a date and says nothing about the amounts."""


def is_caption(text: str) -> bool:
    """Whether a text only names an axis, like `Development year` and unlike `Motor by year`."""
    tests = _is_axis_word, is_origin, is_age, is_year, is_valuation
    return _counts_periods(text) or all(
        any(test(word) for test in tests) for word in words(text).split()
    )


def is_time_column(name: str) -> bool:
    if "date" in words(name).replace("to date", "").split():
        return True
    timed = (is_age(name) or is_valuation(name) or is_year(name)) and not is_amount(name)
    return timed or is_origin(name) or is_transaction_date(name)


# Paid, incurred and case reserves

_PAYMENTS = r"payments?|pagad[oa]s?|paiements?|r[èe]glements?|\w*zahlung(?:en)?"
says_paid = _any_of(
    _PAYMENTS, r"(?!un)\w*paid\w*|pagos?|pagat[oi]|payée?s?|réglés|[bg]ezahlt\w*|betaald"
)
is_amount = _any_of(
    _PAYMENTS,
    r"\w*paid\w*|incur\w*|reported|(?!cause|type|nature)\w*loss|losses|amounts?|amt|values?",
)
says_losses = _any_of(r"loss\w*|claims?|sinistres?|sch[aä]den\w*")
says_incurred = _any_of(
    r"\w*incur\w*|incorrid[oa]s?|case inc|reported|rpt|charges?|\w*aufwand|gemeldet\w*"
)
may_abbreviate_incurred = _any_of(r"inc|incd|rep|rptd")
says_plus = re.compile(r"\+|\bplus\b", re.IGNORECASE).search
_OUTSTANDING = r"outstanding|rbns|sap|à payer"
says_outstanding = _any_of(_OUTSTANDING, r"provisions?|case reserves?")
says_case = _any_of(
    _OUTSTANDING,
    r"outstandings|os|o s|osc?lr?|ocr|case|(?:claims?|loss|open) reserves?|provisions?(?! pour)",
    r"pendientes?|reservas?|riserv[ae]|\w*rückstellung\w*|unpaid|(?:schaden|einzel)\w*reserven?",
    r"psap|riservat[oi]|\w*voorziening\w*|open claims? estimates?",
    r"^(?:gross |net |closing |ending )?(?:reserves?|res|rsv|estimates?|pending)"
    r"(?: amt| amount| balance)?$",
)
says_reported_unpaid = _any_of(
    r"^(?:outstanding|unpaid|(?:\w+ )?(?:reserves?|provisions?) (?:for|on)) reported",
    r"(?<!not )reported (?:but )?not (?:yet )?(?:settled|paid)|reported outstanding$",
)
is_reserve_column = _any_of(r"bulk\w*|\w*reserves?\w*|outstanding|os|ibnr|ultimate|ratio|posted\w*")
says_bulk = _any_of(r"bulk\w*|ibnr")
says_cumulative = _any_of(r"cum|cumul\w*|cumpaid\w*|to date|itd")
_INCREMENTS = r"incr[eé]ment\w*|movements?"
says_incremental = _any_of(_INCREMENTS, r"incr?|inkrement\w*|non cumul\w*")
says_change = _any_of(_INCREMENTS, r"changes?|mvmt|chg|variations?")

# Reinsurance and recoveries

is_basis = _any_of(r"^(?:gross|net|ceded)$")
_NOT_REINSURANCE = r"(?! of (?:salv|subro|recov|deduct|excess|commission|tax|vat))"
says_gross = _any_of(rf"gross{_NOT_REINSURANCE}|gep|gwp|brut(?:e?s?|t?[oa]s?)|brutto\w+|prem dir")
says_net = _any_of(rf"net{_NOT_REINSURANCE}|nep|nwp|net(?:tes?|s|t?[oa]s?)|netto\w+")
says_ceded = _any_of(r"ceded|cédés?|cedid[oa]s?|reinsurers? (?:s )?share|ri share")
_RECOVERIES = r"recover\w+|salvage"
says_recoveries = _any_of(_RECOVERIES, r"subrogation|salsub|recours|recobros")
is_recovery_type = _any_of(_RECOVERIES, r"recov|rec|subro\w*|recours")
is_share_of_loss = _any_of(
    _RECOVERIES,
    r"xl|xo?l|ri|re|reins\w*|ceded|cession|qs|subro\w*|tax|vat",
    r"(?:xs|excess|treaty|retro\w*|rv|fac|deductible|limit|insured|fees?) (?:amounts?|amt|values?)",
)

# Premium and other exposure

_PREMIUM = r"earnedprem\w*|[gn]?ep|[gn]wp|prämien?|primes?"
_PREMIUM_COLUMN = rf"{_PREMIUM}|prem(?!is|ier|i[eè]re|atur)\w*|primas?"
_PREMIUM_TITLE = (
    rf"{_PREMIUM}|premiums?|prem|pr[eê]mi[eo]?s?|\w*beitr[aä]ge?|primas? \w+das?|"
    r"^(?:primas?|written|earned)$"
)
is_premium = _any_of(_PREMIUM_COLUMN)
is_exposure = _any_of(_PREMIUM_COLUMN, r"exposures?")
resembles_exposure = _any_of(_PREMIUM_COLUMN, r"exposures?|prem\w*")
"""Words that are dropped from a line's name. Stored names depend on `Premises` being one."""
is_premium_title = _any_of(_PREMIUM_TITLE)
says_written = _any_of(r"written\w*|[gn]?wp|[ée]mises?|gebucht\w*|emitid\w+")
says_earned = _any_of(r"earned\w*|[gn]?ep|acquises?|verdient\w*|devengad\w+")
rules_out_exposure = _any_of(
    r"unearned|upr|ratios?|rates?|%|share|per|average|factors?|ceded|growth"
)
_LOSS_RATIOS = re.compile(
    r"\b(?:(?:loss|claims?|paid|incurred) (?=ratio)|"
    r"(?=[piu]?lrs?\b|s p\b|schadenquote|siniestralidad))|"
    rf"(?:ratios?|shares?|percent\w*|proportion|%) (?:of|to) (?:\w+ )*?(?:{_PREMIUM_TITLE})\b"
)


def says_loss_ratios(title: str) -> bool:
    return bool(_LOSS_RATIOS.search(words(title)))


# Claim counts

_COUNTS = r"counts?|numbers|nombres|\w*anzahl"
says_counts = _any_of(
    _COUNTS, r"cnt|number|num|no of|nb|nbr|nombre|\w*stückzahl|n[úu]mero|cantidad|aantal"
)
is_sheet_of_counts = _any_of(_COUNTS, r"frequenc\w+")
_CLOSED = r"closed|clos|settled|finali[sz]ed"
says_closed = _any_of(_CLOSED, r"closures?|cerrados|geschlossen")
is_closed_status = _any_of(_CLOSED, r"c|cl|close|cwo?p|denied|declined|withdrawn")
says_open_or_nil = _any_of(r"open|ouverts?|abiertos|offen\w*|nil|zero|cwo?p|reopened")

# Totals, and figures that are calculated from losses

is_prior = _any_of(r"priors?|earlier|before|older|pre|previous|vorjahre|<|≤")
_TOTAL = r"(?:sub|grand)?totals?|all|gesamt"
is_total = _any_of(_TOTAL, r"sum|summe|totaal|totale")
is_total_line = _any_of(_TOTAL, r"combined|overall|consolidated")
_STATISTICS = r"averages?|avg|mean|factors?|ibnr|ultimates?"
_RATIO = r"(?<!loss )(?<!claims )ratios?"
is_summary = _any_of(
    _STATISTICS,
    r"median|weighted|selected|selection|ratios?|[lc]dfs?|tail|latest|diagonal|ult|reserves?",
    r"check|min|max|count|%",
)
says_derived = _any_of(
    _STATISTICS,
    _RATIO,
    r"moyens?|medios?|promedio|durchschnitt\w*|severit\w+|frequenc\w+|rates?|bulk\w*",
    r"per(?! (?:risk|occurrence|event|cent)\b| \w+ (?:xo?l|xs|excess)\b)",
    r"projected|fitted|expected|index|inflation|discounted|posted\w*",
    r"(?:paid|incurred|reported|case|net) to (?!date)\w+",
)
rules_out_losses = _any_of(
    rf"counts?|numbers?|not|ibnr|{_RATIO}(?! s p)|severit\w+|average|factors?|nombre|anzahl"
)
says_link_ratios = _any_of(r"link|factors?|[lc]dfs?|ata|age to age|development ratios?")
says_modelled = _any_of(r"fitted|pseudo|projected|simulated|residuals?|r[ée]sidus|residuen")
SHEET_BANNER = re.compile(r"(?i)development factors?")
"""Words that title a whole sheet: under `Paid loss development factors` the losses come first."""

# Lines, currencies and other keys

_LINE = r"line|lob|class|segment"
_LINE_ABROAD, _PRODUCT = r"branche|ramo|sparte", r"portfolio|product|coverage"
is_line_column = _any_of(_LINE, _LINE_ABROAD)
is_segment_column = _any_of(_LINE, _LINE_ABROAD, _PRODUCT)
_SEPARATE_BOOKS = r"currency|company|entity|basis|measure|triangle"
is_never_added = _any_of(_SEPARATE_BOOKS, r"ccy")
is_key = _any_of(
    _LINE,
    _SEPARATE_BOOKS,
    _PRODUCT,
    r"group|gr ?code|gr ?name|state|region|country|peril|type",
)
is_currency_column = _any_of(r"currency|ccy|curr|devise|währung|moneda")
is_exchange_rate = _any_of(r"^(?:(?:exchange |fx |currency )?rate(?: of exchange)?|fx|roe)$")
_REFERENCE = r"id|no|nr|num|number|ref|reference"
is_reference = _any_of(_REFERENCE, r"index|unnamed")
is_identifier = _any_of(
    _REFERENCE, r"index|unnamed|^claim|^policy|claimant|description|notes?|comments?"
)
says_part_or_version = _any_of(
    r"of which|excl\w*|incl|including|capped|adjusted|restated|(?:in|de)flated|as if"
)
is_name_filler = _any_of(
    r"^(?:claims?|triangles?|ratios?|reserves?|written|sinie?str\w+)$",
    r"^(?:by|per|age|development|months?)$",
)
JOINING_WORDS = frozenset(("of", "the", "and", "by", "de", "des", "du", "der"))
GENERIC_NAME = r"(?i:(sheet|book|data|input|triangle|paid|incurred|lines|claims)s?[ _]?\d?)"

# Listings of claims, whose headings and transaction types are terser than a triangle's title

is_claim_number = _any_of(
    r"(?:claims?|clm|occurrence|loss|file|case|incident|sinistre|siniestro|schaden) ?"
    rf"(?:{_REFERENCE}|nbr|key|code|nummer)",
    r"(?:id|n|no|num|num[ée]ro)(?: de)? (?:claim|sinistre|siniestro)|^(?:claim|sinistre|schaden)$",
)
is_status = _any_of(r"status|statut|estado|open closed")
is_type_of_transaction = _any_of(
    r"(?:trans|transaction|txn|movement|amount|entry|record) (?:type|code|kind)"
)
is_reserve_type = _any_of(
    r"\w*r[eéi]serv[ea]s?|reserve\w*änderung|res|rsv|resv|case|outstanding|os|o s|osl?r|ocl?",
    r"rbns|estimates?|provisions?",
)
is_payment_type = _any_of(
    r"pay|pagament[oi]|pmt|pymt|pd?|che(?:ck|que)|settlement|indemnity|medical|legal",
    r"expenses?|fees?|a?lae",
)
says_movement = _any_of(
    r"changes?|chg|delta|mo?ve?m\w*|mvt|incr|increment\w*|adjust\w*|varia[tcz]i[oó]ne?|\w*änderung"
)
says_running_total = _any_of(r"cum\w*|to date|itd|ptd|balance|running")
is_not_money = _any_of(r"counts?|cnt|flag|ind|indicator|ratio|group|band|lag|delay|ibnr|ultimate")
is_heading_filler = _any_of(
    r"^(?:amounts?|amt|total|loss(?:es)?|claims?|in|of|to|date|value|usd|eur|gbp|transaction|o|s)$"
)
