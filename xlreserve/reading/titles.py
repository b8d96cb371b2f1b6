"""Find the titles above a triangle, ignoring the captions of its axes."""

from collections import Counter
from collections.abc import Sequence

from xlreserve.reading import vocabulary as vocab
from xlreserve.reading.grid import TEXT, Grid
from xlreserve.reading.wide.blocks import Block

_TITLE_ROWS = 5


def titles_of(block: Block, grid: Grid) -> list[str]:
    """The texts above a block, nearest first, as far up as the table above."""
    top, left = grid.place_of(block.area)
    right = grid.place_of(block.area[-1:, -1:])[1] + 1
    own = grid.text(top, left) if grid.kinds[top, left] == TEXT else ""
    about = vocab.is_amount, vocab.says_link_ratios, vocab.says_incremental
    titles = [own] if any(test(own) for test in about) and not vocab.is_caption(own) else []
    beside = [  # The heading of a column of premium does not describe the triangle.
        grid.text(top - 1, j)
        for j in range(left + 1, grid.place_of(block.body)[1] if top else 0)
        if grid.numeric[top + 1 : top + 3, j].any() and vocab.is_exposure(grid.text(top - 1, j))
    ]
    for i in range(top - 1, max(top - _TITLE_ROWS, 0) - 1, -1):
        if grid.numeric[i, left : left + 3].sum() > 1 or (i and grid.numeric[i, left]):
            break
        # A title may be centred over the triangle, or stand in the margin on its left.
        start = left - (left > 0 and not grid.numeric[i : top + 3, left - 1].any())
        texts = [grid.text(i, j) for j in range(start, right) if grid.kinds[i, j] == TEXT]
        if len(texts) < 4:
            titles += [x[:80] for x in texts if not vocab.is_caption(x) and x not in beside]
    return titles


def distinguishing_titles(titles: Sequence[Sequence[str]]) -> list[str]:
    """Choose a distinguishing title for each triangle, ignoring text that they all share."""
    counts = Counter(text for texts in titles for text in set(texts))
    titled = sum(map(bool, titles))

    def telling(texts: Sequence[str]) -> str:
        own = [text for text in texts if counts[text] < titled] or texts
        return own[0] if own and counts[own[0]] == 1 else ", ".join(own[2::-1])

    return [telling(texts) for texts in titles]
