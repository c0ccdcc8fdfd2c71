"""Tells whether two runs' file names differ only as their valuation dates do."""

import functools
import itertools
import re
from collections.abc import Callable
from datetime import date, timedelta

_LONGEST_HOLIDAY = 11  # days back to the business day before
_SEPARATORS = ("", "-", "_", ".", "/", " ")


def differ_by_date(old: str, new: str, old_day: date, new_day: date) -> bool:
    """Returns whether one name with `{date}` or `{previous}` in it would give both names.

    A name that falls behind its run's date, as that of a stale file does, is a real change.
    """
    return old_day != new_day and _undating(old_day)(old) == _undating(new_day)(new)


@functools.lru_cache(maxsize=2)
def _undating(today: date) -> Callable[[str], str]:
    """Returns a function that puts placeholders for the usual spellings of recent dates."""
    placeholders = {}
    for back in range(_LONGEST_HOLIDAY, -1, -1):  # today comes last, and so wins a tie
        when = today - timedelta(back)
        for mark, year, month in itertools.product(_SEPARATORS, ("%Y", "%y"), ("%m", "%b", "%B")):
            for order in ((year, month, "%d"), ("%d", month, year), (month, "%d", year)):
                placeholders[f"{when:{mark.join(order)}}"] = "{previous}" if back else "{date}"
            placeholders[f"{when:%Y{mark}{month}}"] = "{month}"  # folders, as in 2025/06/
        placeholders[f"{when:%Y}"] = "{year}"
    spellings = re.compile("|".join(map(re.escape, sorted(placeholders, key=len, reverse=True))))
    return functools.partial(spellings.sub, lambda match: placeholders[match[0]])
