"""The keys under which the actuary's answers to warnings are stored.

A key holds a warning's code and subject, and none of its wording or figures. An answer applies to a
warning with the same code for as long as today's subject is contained in the answered subject. So
an answer about 2018 and 2019 also applies to 2018 alone, but not to 2018 and 2022.
"""

import json
import re
from collections import Counter
from collections.abc import Iterable

from xlreserve.notes import Note
from xlreserve.selection.choices import Selections

ANSWER = "decision"
"""The kind of selection that holds an answer."""
UNNAMED_LABELS = "({} more)"
"""Stands in a subject for the labels that format 2 cut from a long list."""
_UNNAMED = re.compile(r"\((\d+) more\)")


def answer_key(note: Note, occurrence: int = 0) -> str:
    """The note's key. `occurrence` tells apart notes that have the same code and subject."""
    return json.dumps([note.code, sorted(set(note.subject)), occurrence], ensure_ascii=False)


def answer_keys(notes: Iterable[Note]) -> list[str]:
    """A distinct key for each note."""
    seen, keys = Counter[str](), []
    for note in notes:
        keys.append(answer_key(note, seen[answer_key(note)]))
        seen[answer_key(note)] += 1
    return keys


def by_answer_key(notes: Iterable[Note], selections: Selections) -> dict[str, Note]:
    """Each warning under the key of the stored answer that applies to it, or else its own key."""
    distinct = list(dict.fromkeys(notes))
    keys = answer_keys(distinct)
    answered = [key[1] for key in selections if key[0] == ANSWER]
    for place, key in enumerate(keys):
        if key not in answered:
            keys[place] = next((x for x in answered if x not in keys and _covers(x, key)), key)
    return dict(zip(keys, distinct, strict=True))


def _covers(answered_key: str, key: str) -> bool:
    answered_code, answered_subject, answered_occurrence = json.loads(answered_key)
    code, subject, occurrence = json.loads(key)
    unnamed = sum(int(found[1]) for x in answered_subject if (found := _UNNAMED.fullmatch(x)))
    is_contained = len(set(subject) - set(answered_subject)) <= unnamed
    return (code, occurrence) == (answered_code, answered_occurrence) and is_contained
