"""The table of docs/performance.md: each row sets our work beside something, and has a verdict."""

from tests.support import ROOT

PAGE = ROOT / "docs" / "performance.md"
_START, _END = "<!-- The benchmark writes from here -->", "<!-- to here. -->"
_HEADINGS = ("Work", "Time", "Beside", "Its time", "Result", "Target", "Peak MB")


def _line(*cells):
    return "| " + " | ".join(cells) + " |"


HEAD = [_line(*_HEADINGS), _line(*["---"] * len(_HEADINGS))]


def section(title):
    return _line(f"**{title}**", *[""] * (len(_HEADINGS) - 1))


def not_run(work, reason):
    return _line(work, "", reason, "", "not run", "", "")


def in_units(work, ours, unit, most=None, most_megabytes=None):
    units = ours.seconds / unit.seconds
    targets = [_verdict(f"{most:g}", units <= most)] if most else []
    if most_megabytes:
        targets.append(_verdict(f"{most_megabytes} MB", ours.peak_bytes <= most_megabytes * 1e6))
    time, result, peak = _time(ours.seconds), f"{_ratio(units)} units", _megabytes(ours)
    return _line(work, time, "The unit", _time(unit.seconds), result, "; ".join(targets), peak)


def race(work, ours, beside, theirs, least=None):
    """`least` is the target for their time over ours."""
    speed = theirs.seconds / ours.seconds
    target = _verdict(f"{least:.3g}", speed >= least) if least else ""
    return compared(work, ours, beside, theirs, f"{_ratio(speed)} times as fast", target)


def growth(work, after, beside, before, most=None):
    times = after.seconds / before.seconds
    target = _verdict(f"{most:g}", times <= most) if most else ""
    return compared(work, after, beside, before, f"{_ratio(times)} times as long", target)


def under(work, ours, beside, theirs, seconds):
    target = _verdict(f"under {_time(seconds)}", ours.seconds < seconds)
    result = f"{_ratio(theirs.seconds / ours.seconds)} times as fast"
    return compared(work, ours, beside, theirs, result, target)


def compared(work, ours, beside, theirs, result, target):
    memory = _megabytes(ours, theirs)
    return _line(work, _time(ours.seconds), beside, _time(theirs.seconds), result, target, memory)


def write_section(lines):
    """Replace the rows under one heading, which is the first of `lines`."""
    page = PAGE.read_text("utf-8").split("\n")
    start = page.index(lines[0])
    end = next(i for i in range(start + 1, len(page)) if page[i][:4] in ("| **", ""))
    PAGE.write_text("\n".join([*page[:start], *lines, *page[end:]]), "utf-8")


def write_page(lines):
    before, _, rest = PAGE.read_text("utf-8").partition(_START)
    after = rest.partition(_END)[2]
    PAGE.write_text("\n".join([before + _START, "", *lines, "", _END + after]), "utf-8")


def _verdict(target, is_met):
    return f"{target}, {'met' if is_met else '**missed**'}"


def _figure(value):
    return f"{value:,.0f}" if value >= 10 else f"{value:.2g}"


def _ratio(value):
    return f"{value:,.0f}" if value >= 20 else f"{value:.2f}"


def _time(seconds):
    return f"{seconds:.1f} s" if seconds >= 1 else f"{_figure(1000 * seconds)} ms"


def _megabytes(*runs):
    return "; ".join(_figure(run.peak_bytes / 1e6) for run in runs if run.peak_bytes)
