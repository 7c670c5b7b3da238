from datetime import date

import pandas as pd
import pytest

from rfbench.regression import dates


@pytest.mark.parametrize(
    "word",
    [
        "2024-02-29 13:30:15.5",
        "2024-05-01T23:00-03:30",
        "1969-12-31 1:05 pm",
        "3 Sept 2021",
        "2024-05",
        "5/13/99 12:00 AM",
    ],
)
def test_days_are_those_of_pandas(word):
    expected = (pd.to_datetime(word, utc=True) - pd.Timestamp(0, tz="UTC")) / pd.Timedelta(days=1)
    assert dates.days(word, dates.form_of([word])) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("word", "day"),
    [
        ("9999-12-31", date(9999, 12, 31)),
        ("1.5.1500", date(1500, 5, 1)),
        ("3-May-70", date(1970, 5, 3)),
        ("March 3, 2068", date(2068, 3, 3)),
        ("2024-02-28 24:00", date(2024, 2, 29)),
    ],
)
def test_days_are_those_of_pythons_calendar(word, day):
    assert dates.days(word, dates.form_of([word])) == (day - date(1970, 1, 1)).days


@pytest.mark.parametrize("hours", [-30.5, -2, 0.25, 24, 49.75])
def test_durations_as_python_and_pandas_write_them(hours):
    span = pd.Timedelta(hours=hours)
    assert [dates.days(str(s), dates.DURATION) for s in (span, span.to_pytimedelta())] == pytest.approx(
        [hours / 24] * 2
    )


@pytest.mark.parametrize(
    "words",
    [
        ["1.2.10", "1.3.11"],
        ["2010-11", "2012-13"],
        ["59:30", "1:02:10"],
        ["3:1"],
        ["may"],
        ["1 and 20"],
        ["3 hours 20"],
        ["2024-13-05"],
    ],
)
def test_what_only_looks_like_a_date(words):
    assert dates.form_of(words) is None
