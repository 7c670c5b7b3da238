"""Dates, times and durations as numbers of days. Dates count from 1 January 1970, in UTC if they have a zone.

A column's form is DURATION; DATE, if its cells leave no doubt; or else their order and mark, such as d/m or m.d.

pandas has the calendar. Its parsers of whole cells would change what a saved model reads: for them the year 70 is 2070,
and 24:00 and 1:30 are no times.
"""

import math
import re
from collections.abc import Sequence

from rfbench.files.tables.fields import is_most, shown
from rfbench.solver.model.errors import InputValueError

DATE, DURATION = "date", "duration"
FORMS = (DATE, DURATION, *(f"{a}{mark}{b}" for a, b in ("dm", "md") for mark in "/.-"))

_MONTH = r"(?P<month>(?!and)[a-z]{3,9})"  # pandas knows the names, but would also make a date of "1 and 20"
_CLOCK = r"(?P<hours>\d+):(?P<minutes>[0-5]\d)(?::(?P<seconds>[0-5]\d(?:[.,]\d+)?))?\s?(?P<half>[ap]m)?"
_AT = rf"(?:[ t,]+{_CLOCK}\s?(?:z|utc|(?P<zone>[+-]\d\d):?(?P<zone_minutes>\d\d)?)?)?"
_YEAR = r"(?P<year>\d{4}|\d\d)"
_YEAR_LAST = re.compile(rf"(?P<first>\d\d?)(?P<mark>[/.-])(?P<second>\d\d?)(?P=mark){_YEAR}{_AT}")
_PLAIN_DATES = [
    re.compile(rf"(?P<year>\d{{4}})(?P<mark>[/.-])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?){_AT}"),
    re.compile(r"(?P<year>[12]\d{3})-(?P<month>0[1-9]|1[0-2])"),
    re.compile(rf"(?P<day>\d\d?)[ .-]*{_MONTH}[ .,-]*{_YEAR}{_AT}"),
    re.compile(rf"{_MONTH}[ .-]+(?:(?P<day>\d\d?),? )?(?P<year>\d{{4}}){_AT}"),
]
_DURATION = re.compile(rf"(?:(?P<days>-?\d+) days?)?[, ]*(?P<sign>[+-])?(?:{_CLOCK})?")
_VERSION = re.compile(r"(?!\d\d\.\d\d\.)\d+\.\d+\.\d\d")  # 1.2.10 is no date
_PIVOT = 69  # years of two digits from here are those of the 1900s, as in POSIX
_MONTHS_IN_YEAR = 12
_PROBES = 200  # words that show whether a column is worth reading whole


def form_of(words: Sequence[str], day_first: bool | None = None, known: str | None = None) -> str | None:
    """Of a column's filled cells; None unless most have it. The cells go before the flag, and that before `known`."""
    if are_durations(words):
        # Beside 1:02:10, the time 59:30 is more likely minutes and seconds, but nothing proves it.
        return DURATION if not {1, 2} <= {word.count(":") for word in words} else None
    if not (_most_are(words, "d/m") or _most_are(words, "m/d")):
        return None
    found = [match for word in dict.fromkeys(words) if (match := _YEAR_LAST.fullmatch(word.lower()))]
    if not found:
        return DATE
    mark = found[0]["mark"]
    if day_first is None and known and known[1] == mark:
        day_first = known[0] == "d"
    return f"d{mark}m" if _is_day_first(found, day_first) else f"m{mark}d"


def are_durations(words: Sequence[str]) -> bool:
    return _most_are(words, DURATION)


def _most_are(words: Sequence[str], form: str) -> bool:
    probes = words[:: len(words) // _PROBES + 1]
    return is_most(sum(not math.isnan(days(word, form)) for word in probes), len(probes))


def form_like(known: str, words: Sequence[str], day_first: bool | None = None) -> str:
    """Of new cells for a column that had the `known` form. Dates may come in another, but never become durations."""
    form = form_of(words, day_first, known)
    return form if form and DURATION not in (form, known) else known


def _is_day_first(found: list[re.Match[str]], told: bool | None) -> bool:
    days_first, days_second = (
        sum(int(match[part]) > _MONTHS_IN_YEAR for match in found) for part in ("first", "second")
    )
    if days_first or days_second:
        return days_first >= days_second
    if told is None and found[0]["mark"] != ".":  # with points, the month hardly ever stands first
        raise InputValueError(f"the date {shown(found[0][0])} may begin with its day or with its month")
    return told is not False


def days(word: str, form: str) -> float:
    """NaN if it is nothing of that form."""
    return _duration(word.lower()) if form == DURATION else _date(word.lower(), form[0] == "d")


def in_words(form: str) -> str:
    if form == DURATION:
        return "times, in days"
    return "dates, in days since 1970" + (
        "" if form == DATE else f", with the {'day' if form[0] == 'd' else 'month'} first"
    )


def refusal(column: str, form: str, word: str) -> str:
    return f"the column {column} holds {'times' if form == DURATION else 'dates'}, but {shown(word)} is none"


def _date(word: str, day_first: bool) -> float:
    if (match := _YEAR_LAST.fullmatch(word)) and not _VERSION.fullmatch(word):
        day, month = match.group("first", "second") if day_first else match.group("second", "first")
    elif match := next(filter(None, (pattern.fullmatch(word) for pattern in _PLAIN_DATES)), None):
        day, month = match.groupdict().get("day") or "1", match["month"]
    else:
        return math.nan
    import pandas as pd

    year = int(match["year"])
    if len(match["year"]) == 2:
        year += 1900 if year >= _PIVOT else 2000
    try:
        return int(pd.Period(f"{year:04}-{month}-{day}", "D").ordinal) + _clock(match.groupdict())
    except ValueError:
        return math.nan


def _duration(word: str) -> float:
    """As Python and pandas write one, the time counts upwards from days that may be negative."""
    match = _DURATION.fullmatch(word)
    if not match or not (match["days"] or match["hours"]):
        return math.nan
    return float(match["days"] or 0) + _clock(match.groupdict()) * (-1 if match["sign"] == "-" else 1)


def _clock(parts: dict[str, str | None]) -> float:
    hours, minutes, seconds, zone, zone_minutes = (
        float((parts.get(key) or "0").replace(",", "."))
        for key in ("hours", "minutes", "seconds", "zone", "zone_minutes")
    )
    if half := parts.get("half"):
        hours = hours % 12 + 12 * (half == "pm")
    return ((hours - zone) * 3600 + (minutes - math.copysign(zone_minutes, zone)) * 60 + seconds) / 86400
