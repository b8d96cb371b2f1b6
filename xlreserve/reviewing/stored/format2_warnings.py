"""Migration of the warnings and answers that release 0.3.0 stored, in format 2.

Format 2 kept each warning as text, and keyed most answers by a hash of that text's letters. The
tables here turn those into codes and subjects. They describe 0.3.0, so they stay as they are when
today's messages are reworded.
"""

import hashlib
import re
from collections.abc import Iterator
from typing import Any

from xlreserve.notes import Note, possible_misread, warning
from xlreserve.reviewing.stored import codec
from xlreserve.reviewing.stored.answers import ANSWER, UNNAMED_LABELS, answer_key, answer_keys

UNIDENTIFIED = "unidentified-warning"
"""The code of a warning from format 2 that the tables do not identify."""
_KEYS = r"""
booked-in-other-units: units
cells-overwritten: typed over (.+)
drawings-not-carried: drawings (.+)
expected-loss-ratio-moved: loss ratio
formulas-broken: gone (.+)
formulas-stale: formulas (.+)
input-cells-deleted: deleted (.+)
input-cells-moved: moved (.+)
large-loss-exceeds-origin: event ((?:(?! at ).)+)
large-loss-not-set-aside: unusual (.+)
large-loss-not-updated: event (.+) at (.+)
losses-without-premium: premium
movement-exceeds-estimate: rebuilt
negative-risk-adjustment: skewed
new-close: new close
no-reserve-distribution: no range
no-tail: no tail
paid-tail-above-incurred: long tail
paid-tail-below-open-case: short tail
selected-far-from-model: (above|below) the model
selections-from-other-data: other data (.+)
selections-without-place: no place (.+)
tail-from-other-age: (Paid|Incurred) tail from (.+)
"""
"""Each code, and a pattern for the key that it had. The groups are the subject."""
_WORDING = r"""
absent-claims-closed: taken as closed with no further payment
ages-without-business: no business have reached age (.+?), so nothing
ages-without-link-ratios: Ages (.+?) have no link ratio\. Development
assumed-dispersion: No age has two link ratios
asymmetric-trimming: Dropping more \w+ link ratios
blank-case-reserves: There is no case reserve at (.+), and 0 was taken
blank-column-as-age: A blank column was taken as an age
booked-not-carried: is not carried\. Type today's under Settings
booked-rescales-error: halves the standard error of origin (.+)\. recentre
calendar-year-trend: By calendar year, the amounts
capital-not-meaningful: keeps an ultimate whatever is paid
case-reserves-as-losses: These are case reserves, not losses
case-reserves-may-be-changes: Many case reserves are below 0
claim-counts-unused: The claim counts were not used
clark-long-tail: only the shape of the curve supports it
columns-unused: These columns were left out: (.+)\. To read one
csr-not-converged: so do not rely on this fit
csr-too-few-amounts: too few for the csr model
currencies-added: Its rows are in (.+), which were added up
data-restated: origin ([^;]+?) (?:has gone|is new to the history)|(amount)(?: is \S+ t|s have c)
developed-beyond-earned: Origin (.+?) has developed further than its earned
early-claims-omitted: the reserve covers neither them nor
earned-not-carried: shares for earned are not carried
empty-cells-as-missing: Give a DataFrame if they are zeros
error-depends-on-truncation: mostly a product of the truncation
exchange-rate-unusable: Its Rate is not one number
exclusions-not-in-model: that you left out are still in the model
expected-losses-exceeded: Origin (.+?) has already passed its expected
exposure-lacks-origin: Enter 0 as paid for origin (.+)\.
factors-without-average: (Paid|Incurred) ages (.+?) have no usable average
first-age-incomplete: which some origin lacks
growth-from-zero: Losses grow from 0 at
heading-contradicts-role: The (\w+) triangle is headed as \w+ losses\. Check
ibnr-only: so Reserve is IBNR alone
immature-new-origin: Origin (.+?) began after the last whole diagonal
implausible-inflation-index: inflation_index looks like rates
increment-dominates-scale: To leave it out, give exclude=(.+):(.+)\.
incurred-below-paid: incurred is under half of paid|The triangles look swapped
incurred-far-above-paid: times paid for the older origins
incurred-without-history: Each claim has one incurred amount
inflated-tail: Inflation of the payments after the last age
inflation-on-incurred: Inflation is applied to movements in incurred
incurred-inferred: is taken for the incurred
kim-printed-recursion: the mistake behind Kim's Table 10
line-added-despite-overlap: (.+) is added as the table of lines says
line-input-unusable: is reviewed without its
line-is-multiple: is added as a line of its own
line-without-exposure: exposure has nothing for (.+)\.
losses-without-exposure: Origin (.+?) has losses with little or no exposure
may-be-cumulative: but never fall: are they cumulative
may-be-incremental: The amounts often fall with age
may-be-ratios: The cells are tiny beside .+ taken as amounts
may-be-transposed: The increments run off down the columns
munich-negative-ultimate: Origin (.+?) is projected to get back more
munich-unstable-correction: At ages (.+?) the correction more than doubles
negative-case-reserves: Origin (.+?) has paid more than it has incurred
negative-ibnr: Origin (.+?) is reserved at .+ less than its case reserves
negative-total-paid: The payments add up to less than 0
newest-origin-missing: The table has no origin after (.+?), though
no-case-reserves: Paid and incurred are the same in every cell
no-distribution: There is an estimate but no range
no-future-cells: Every origin has reached the last age
no-prior-valuation: The prior position cannot be worked out
no-ratios-dropped: drop_high and drop_low drop nothing
nonpositive-age-omitted: The increments at age (.+?) add up to 0 or less
nonpositive-origin-omitted: The increments in use of origin (.+?) add up to 0
one-tail-for-both: incurred_tail develops only the methods|develops both paid and incurred
open-case-excluded: tail=1 says that nothing is paid after
open-case-without-error: They are taken to cost just what they then stand at
option-unchanged: In the table of lines, (\w+) is the same as at the last close
options-for-model-only: and the range, take these options: (.+?)\. The other
origin-at-zero: Origin (.+?) stands at 0 and gets no reserve
origin-behind-latest-diagonal: Origin (.+?) stops short of the latest diagonal
origin-without-payments: Origin (.+?) has case reserves and no payments
origins-may-be-amounts: Are they amounts\?
origins-of-same-age: Origins .+? are of the same age
payments-dated-by-report: as there is no date of payment
pic-open-case-excluded: the pic model takes every claim to be paid
possible-large-loss/(1 more): Origin (.+?) may hold a catastrophe
premium-ambiguous: is reviewed without premium
premium-as-losses: they are premium, not losses
premium-not-earned-to-date: The premium of origin (.+?) is \S+ of that of
range-cuts-triangle: leaves out part of the triangle in
ratios-without-premium: ratios do not add up over origins
rows-may-be-running-totals: If each is the claim's running total
rows-without-claim-number: Each row with no claim number is a claim
settlement-change/faster: The paid chain ladder is likely too high
settlement-change/slower: The paid chain ladder is likely too low
settlement-change/stronger or slower: If case reserves are stronger, the
settlement-change/stronger: The incurred chain ladder is likely too high
settlement-change/weaker or faster: If case reserves are weaker, the
settlement-change/weaker: The incurred chain ladder is likely too low
size-change-without-exposure: The book may have (\w+): recent origins
tail-below-open-case: The tail on paid comes to
taken-as-ratios: The cells are tiny beside .+ taken as ratios to it
transaction-types-unused: Rows whose '.*' is (.+) were left out: they add to
underwriting-earned-as-accident: but are taken to earn as accident periods do
unearned-exposure-included: Give earned=true to leave them out
unknown-period-length: The labels do not say how long a period is, so the origins
unlike-calibration-data: This book is unlike most of them
unstable-standard-error: is unsettled: it rests on a few extreme trials
unusable-exposure: The exposure is not used: it is below 0
very-large-error: The error is over half of all the ultimate losses
zehnwirth-searched-trends: A search chose the spans
"""
"""Each code, and a fragment of its text. The subject is in the groups, or after the slash.

Where it is in neither, an answer applies to any subject.
"""
_ANY_SUBJECT = [UNNAMED_LABELS.format(999)]
_HASHES = """
af06daeb=assumed-dispersion 8a793015=blank-column-as-age 7728efb0=case-reserves-as-losses
07abbb25=case-reserves-may-be-changes 75737d90=clark-long-tail abb8af39=error-depends-on-truncation
f53fef4d=exchange-rate-unusable f5abc9a8=implausible-inflation-index 9e847d9c=incurred-below-paid
7d1aee9f=incurred-below-paid eeba71e0=inflated-tail b2509494=inflation-on-incurred
b2b84cfa=kim-printed-recursion 534a4d8b=may-be-cumulative 9cf6b880=may-be-incremental
f112df5e=may-be-transposed 45884e57=negative-total-paid 80650715=no-case-reserves
4ff08eaa=no-future-cells 5b12f9f5=one-tail-for-both 78b7bc0a=one-tail-for-both
a14d8828=open-case-excluded 12cdb10f=open-case-without-error 11eee0e1=pic-open-case-excluded
ddec19ea=rows-without-claim-number 11d97b0e=tail-below-open-case
3dfd976b=underwriting-earned-as-accident e559f901=underwriting-earned-as-accident
f8f56a32=unknown-period-length 803a28e3=unusable-exposure 8e4f13e7=very-large-error
53d00462=zehnwirth-searched-trends
booked=booked-not-carried earned=earned-not-carried
"""
"""The keys of warnings whose wording never varied, for answers that were kept without the text."""
_POSSIBLE_MISREADS = (
    "blank-column-as-age", "may-be-cumulative", "may-be-incremental", "may-be-transposed",
    "origins-may-be-amounts",
)  # fmt: skip
_UNDERWRITING = "The origins are headed as underwriting periods."


def migrated(stored: dict[str, Any]) -> dict[str, Any]:
    """A sheet's format 2 record, in format 3."""
    texts = {(i, j): str(content)[1:] for i, j, content in stored["cells"]}
    keys, tables = dict[tuple[str, str], str](), []
    for table, top, left, rows, columns in stored["tables"]:
        if "Warning" in columns and (table == "warnings" or table.endswith(" decisions")):
            column = left + columns.index("Warning")
            notes = [_note(texts[i, column], key) for i, key in enumerate(rows[1:], top + 1)]
            keys |= {(table, a): b for a, b in zip(rows[1:], answer_keys(notes), strict=True)}
        tables.append([table, top, left, [keys.get((table, x), x) for x in rows], columns])

    def selection_key(key: list[str]) -> list[str]:
        if key[0] != ANSWER:
            return key
        return [ANSWER, keys.get(("warnings", key[1])) or answer_key(_note("", key[1]))]

    return stored | {
        "record": _with_notes(stored["record"]),
        "warnings": codec.encoded([_note(text, key) for key, text in stored["decisions"].items()]),
        "unplaced": [[selection_key(key), value] for key, value in stored["unplaced"]],
        "entries": [[i, j, *selection_key(key)] for i, j, *key in stored["entries"]],
        "rows": [[table, keys.get((table, row), row)] for table, row in stored["rows"]],
        "tables": tables,
    }


def _with_notes(value: Any) -> Any:
    """An encoded record, with a Note in place of each text that now has a code."""
    if isinstance(value, list):
        return [_with_notes(each) for each in value]
    if isinstance(value, str) and value.endswith(_UNDERWRITING):
        return codec.encoded(Note("underwriting-origins", value))
    if not isinstance(value, dict) or "floats" in value:
        return value
    if isinstance(text := value.get("caution"), str):
        return codec.encoded(_note(text))
    return {key: _with_notes(each) for key, each in value.items()}


def _rows(table: str) -> Iterator[list[str]]:
    return (row.split(": ", 1) for row in table.strip().splitlines())


def _note(text: str, key: str = "") -> Note:
    """The warning that had this text and this key. Either may be unknown, and is then empty."""
    for code, pattern in _rows(_KEYS):
        if found := re.fullmatch(pattern, key):
            return warning(code, text, found.groups())
    # A warning can quote another message, so the fragment that comes first identifies it.
    matches = [
        (x, name) for name, pattern in _rows(_WORDING) if (x := [*re.finditer(pattern, text)])
    ]
    if matches:
        every, name = min(matches, key=lambda match: match[0][0].start())
        code, *subject = name.split("/")
        subject += [x for each in every for part in each.groups() if part for x in _labels(part)]
        subject = subject or _ANY_SUBJECT
        if text.startswith("Incurred: "):
            subject = ["Incurred", *subject]
        return (possible_misread if code in _POSSIBLE_MISREADS else warning)(code, text, subject)
    if not text and (
        found := re.search(rf"\s{re.escape(key.removeprefix('note '))}=(\S+)", _HASHES)
    ):
        return warning(found[1], text, _ANY_SUBJECT)
    letters = repr(("".join(filter(str.isalpha, text)),)).encode()
    own_key = f"note {hashlib.blake2b(letters, digest_size=4).hexdigest()}"
    return warning(UNIDENTIFIED, text, key or own_key)


def _labels(listed: str) -> list[str]:
    """The labels in a list such as `2018, 2019 and 3 more`. A cell stands for its origin."""
    named, *rest = re.split(r" and (\d+) more$", listed)
    labels = [re.sub(r"^origin (.+) age .+", r"\1", x).strip("'\"") for x in named.split(", ")]
    return [*labels, *map(UNNAMED_LABELS.format, rest[:1])]
