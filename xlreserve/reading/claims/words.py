"""The words by which claims systems head their columns and label their transactions."""

import re
from typing import Literal, TypeAlias

from xlreserve.reading.labels import headings
from xlreserve.reading.labels.headings import any_of

Role: TypeAlias = Literal["paid", "case", "incurred"]

_CLAIM = r"claims?|clm|occurrence|loss|file|case|incident|sinistre|siniestro|schaden"
is_claim_number = any_of(
    rf"(?:{_CLAIM}) ?(?:id|no|nr|nbr|num|number|ref|reference|key|code|nummer)|"
    r"(?:id|n|no|num|num[ée]ro)(?: de)? (?:claim|sinistre|siniestro)|^(?:claim|sinistre|schaden)$"
)
_DATE = r"date|dt|on|year|quarter|month"
_REPORT = r"report(?:ed)?|notif\w+|advi[sc]ed?|open(?:ed)?|fnol|d[ée]claration|aviso|denuncia"
is_report_date = any_of(
    rf"(?:{_REPORT}|rept|rpt|rep) ?(?:{_DATE})|(?:date|fecha|data) (?:of |de )?(?:{_REPORT})|"
    r"^(?:reported|notified|meldedatum)$"
)
is_close_date = any_of(
    rf"(?:clos(?:e|ed|ure|ing)|settle(?:d|ment)?|finali[sz]\w+) ?(?:{_DATE})|"
    r"date (?:of )?(?:clos\w+|settle\w*|finali[sz]\w+)|^(?:closed|settled)$"
)
is_payment_date = any_of(r"pay|payment|paid|che(?:ck|que)")
is_status = any_of(r"status|statut|estado|open closed")
says_closed = any_of(r"c|cl|closed?|clos|settled|finali[sz]ed|cwo?p|denied|declined|withdrawn")
is_line = any_of(r"line|lob|class|segment|portfolio|product|coverage|branche|sparte|ramo")
is_never_added = any_of(r"currency|ccy|company|entity|basis|measure|triangle")
is_type_of_transaction = any_of(
    r"(?:trans|transaction|txn|movement|amount|entry|record) (?:type|code|kind)"
)
says_basis = any_of(r"^(?:gross|net|ceded)$")
says_recovery = any_of(r"recover\w+|recov|rec|salvage|subro\w*|recours")
says_change = any_of(
    r"changes?|chg|delta|mo?ve?m\w*|mvt|incr|increment\w*|adjust\w*|"
    r"varia[tcz]i[oó]ne?|\w*änderung"
)
says_balance = any_of(r"cum\w*|to date|itd|ptd|balance|running")
is_not_money = any_of(r"counts?|cnt|flag|ind|indicator|ratio|group|band|lag|delay|ibnr|ultimate")
_CASE = r"\w*r[eéi]serv[ea]s?|reserve\w*änderung|res|rsv|resv|case|outstanding|os|o s|osl?r|ocl?|"
_CASE += r"rbns|estimates?|provisions?"
_says_case = any_of(_CASE)
_says_paid = any_of(
    r"pay|pagament[oi]|pmt|pymt|pd?|che(?:ck|que)|settlement|indemnity|medical|legal|expenses?|fees?|a?lae"
)
_FILLER = re.compile(
    r"amounts?|amt|total|loss(?:es)?|claims?|in|of|to|date|value|usd|eur|gbp|transaction|o|s"
)


def role_of_heading(heading: str) -> Role | None:
    return headings.measure(heading) or ("case" if _says_case(heading) else None)


def role_of_label(label: str) -> Role | Literal["recovery"] | None:
    """What a transaction of this type moves. Recoveries that are only expected move nothing."""
    is_case = _says_case(label) or label.casefold() in ("r", "rs")
    if says_recovery(label):
        return None if is_case else "recovery"
    return "case" if is_case else headings.measure(label) or ("paid" if _says_paid(label) else None)


def part_of(heading: str) -> str:
    """What sets a column apart from others of its role: `expense`, of `Total expense reserve`."""
    tests = role_of_heading, says_change, says_balance, _FILLER.fullmatch
    return " ".join(w for w in headings.words(heading).split() if not any(t(w) for t in tests))
