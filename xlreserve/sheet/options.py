"""Options: text such as `window=5; trials=1000`, a range of keys and values, or keywords.

Whatever takes options declares them once, as a frozen dataclass whose fields come from `option`.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import Field, dataclass, field, fields
from functools import cache
from typing import Any, TypeAlias, TypeVar

from xlreserve.errors import DomainError, InputError, UnknownOptionError, nearest
from xlreserve.sheet.cells import (
    amount,
    as_rows,
    is_blank,
    is_omitted,
    label,
    non_negative,
    number,
    positive,
    ratio,
    single,
    vector,
    whole,
    word,
)
from xlreserve.sheet.curves import read_curve
from xlreserve.sheet.lists import cell_text, items, joined, labelled_items, series_labels
from xlreserve.sheet.series import Figures, is_plain_list, read_index

_MOST_KEYS_SHOWN = 8
_TABLE_READERS = {"discount": read_curve, "inflation_index": read_index}
"""The options that may be given as a table."""

T = TypeVar("T")
Parser: TypeAlias = Callable[[str, object], T]
"""A function of an option's key, for messages, and its value as given."""
GivenOptions: TypeAlias = Mapping[str, object]


def option(parse: Parser[Any], default: Any, meaning: str) -> Any:
    """Declare a field as an option. `meaning` is its entry in the reference."""
    return field(default=default, metadata={"parse": parse, "meaning": meaning})


def parse_options(given: object) -> dict[str, object]:
    """Keys in lower case, with their values still as given, except that a table is read."""
    if given is None:
        return {}
    pairs = given.items() if isinstance(given, Mapping) else _pairs_in_cells(given)
    found: dict[str, object] = {}
    for given_key, value in pairs:
        key = given_key.strip().lower()
        if key in found:
            raise InputError(f"options: {key} is given twice. Keep one.")
        if value is not None:
            is_table = key in _TABLE_READERS and not is_plain_list(value)
            is_table |= key == "discount" and bool(
                series_labels(value) or getattr(value, "name", "")
            )
            found[key] = _TABLE_READERS[key](key, value) if is_table else value
    return found


def _pairs_in_cells(given: object) -> Iterable[tuple[str, object]]:
    rows = as_rows(given)[::-1]
    while rows:
        cells = vector("options", row := rows.pop())
        if not cells:
            continue
        key, table = label(single("options", cells[0])), [row[1:]]
        while key.lower() in _TABLE_READERS and rows and is_blank(rows[-1][0]):
            table.append(rows.pop()[1:])
        if not is_omitted(table[1:]):  # A table runs on in the rows under its key.
            yield key, table
        elif len(row) == 1 or "=" in key:
            for cell in cells:
                yield from _pairs_in_text(label(single("options", cell)))
        elif not key:
            raise InputError(f"options: the value '{label(cells[-1])}' has no key on its left.")
        elif len(cells) > 1:  # A key beside a blank cell keeps its default.
            yield key, cells[1] if len(cells) == 2 else cells[1:]


def _pairs_in_text(text: str) -> Iterable[tuple[str, object]]:
    for part in text.replace("\n", ";").split(";"):
        if is_blank(part):
            continue
        key, _, value = part.partition("=")
        if is_blank(key) or is_blank(value) or "=" in value:
            raise InputError(
                f"options: cannot read '{part.strip()}'. Write key=value, with semicolons "
                "between options, as in window=5; trials=100000."
            )
        yield key, value.strip()


def option_notes(given: GivenOptions) -> list[str]:
    """The notes on how the options that were given as tables were read."""
    return [note for x in given.values() if isinstance(x, Figures) for note in x.notes]


def options_text(given: GivenOptions) -> str:
    """Text that reads back to the same values, for the record of a run."""
    return "; ".join(f"{key}={joined(vector(key, value))}" for key, value in given.items())


@cache
def declared(group: type) -> dict[str, "Field[Any]"]:
    return {item.name: item for item in fields(group) if "parse" in item.metadata}


def check_keys(given: GivenOptions, groups: Iterable[type], owner: str) -> None:
    """Refuse a key that none of the groups takes, so that no option is silently ignored."""
    valid = {key for group in groups for key in declared(group)} if given else set()
    for key in given:
        if key not in valid:
            raise UnknownOptionError.of(owner, key, _advice(key, sorted(valid)))


def _advice(key: str, valid: list[str]) -> str:
    if near := nearest(key, valid):
        return f"Did you mean {near}?"
    if 0 < len(valid) <= _MOST_KEYS_SHOWN:
        return f"It takes {', '.join(valid)}."
    return "The Options page of the help lists those that it takes."


def settings_from(group: type[T], given: GivenOptions) -> T:
    """The group's dataclass, from those of the given options that it declares."""
    known = declared(group)  # type: ignore[arg-type]
    parsed = {key: known[key].metadata["parse"](key, given[key]) for key in given if key in known}
    return group(**parsed) if parsed else _defaults(group)  # type: ignore[arg-type]


@cache
def _defaults(group: type) -> Any:
    return group()


def only_settings(group: type[T], options: object, owner: str) -> T:
    """Parse, check and build in one step, for something that takes one group of options."""
    given = parse_options(options)
    check_keys(given, [group], owner)
    return settings_from(group, given)


def without(given: GivenOptions, *groups: type) -> dict[str, object]:
    """The options that are left once these groups have taken theirs."""
    return {k: v for k, v in given.items() if not any(k in declared(group) for group in groups)}


def flag(key: str, value: object) -> bool:
    return word(key, value, ("yes", "no", "true", "false", "1", "0")) in ("yes", "true", "1")


def text(key: str, value: object) -> str:
    return label(single(key, value))


@dataclass(frozen=True)
class Choice:
    """A parser that knows its words, for the reference. `otherwise` reads a number instead."""

    words: tuple[str, ...]
    otherwise: Parser[float] | None = None

    def __call__(self, key: str, value: object) -> Any:
        if self.otherwise and not text(key, value)[:1].isalpha():
            return self.otherwise(key, value)
        return word(key, value, self.words)


def choice(*words: str) -> Parser[str]:
    return Choice(words)


def number_or(parse: Parser[float], *words: str) -> Parser[float | str]:
    return Choice(words, parse)


def words_of(declaration: "Field[Any]") -> tuple[str, ...]:
    parse = declaration.metadata["parse"]
    return parse.words if isinstance(parse, Choice) else ()


def between(least: float, most: float, example: str = "", or_zero: bool = False) -> Parser[float]:
    """A parser of numbers from `least` to `most`, both allowed.

    `example` shows the units in a refusal.
    """
    # The range tells whether the mark in 1.250 or 1,250 could be a thousands separator.
    size = max(-least, most)
    read = ratio if size < 1000 else amount if size >= 1e9 else number

    def parse(key: str, value: object) -> float:
        result = read(key, value)
        if or_zero or least > 0:
            (non_negative if or_zero else positive)(key, result)
        if not (least <= result <= most or (or_zero and result == 0)):
            span = f"{'be 0 or ' if or_zero else ''}lie between {least:g} and {most:g}"
            hint = f", such as {example}" if example else ""
            raise DomainError(f"{key} must {span}{hint}, not {result:g}.")
        return result

    return parse


def whole_number(least: int = 1, most: int = 2**53) -> Parser[int]:
    return lambda key, value: whole(key, value, least, most)


def list_of(parse: Parser[T]) -> Parser[tuple[T, ...]]:
    """Numbers or words, separated by commas or in cells of their own."""

    def parse_list(key: str, value: object) -> Any:
        parsed = tuple(parse(key, item) for item in items(key, value, parse))
        return value if isinstance(value, Figures) else parsed

    return parse_list


number_list = list_of(number)


def text_list(key: str, value: object) -> tuple[str, ...]:
    """Labels, or items such as origin:age:number, that are read once the triangle is known."""
    return tuple(cell_text(single(key, item)) for item in labelled_items(key, value))


def numbers_or_pairs(parse: Parser[float]) -> Parser[tuple[str, ...]]:
    """A `text_list` of numbers that `parse` will read, or of label:number pairs."""

    def parse_list(key: str, value: object) -> tuple[str, ...]:
        if isinstance(value, str) and ":" not in value:
            value = items(key, value, parse)
        return text_list(key, value)

    return parse_list
