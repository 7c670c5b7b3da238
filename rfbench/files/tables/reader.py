"""From a cell to its number, under one decimal mark."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from typing import Literal

from rfbench.files.tables.fields import Stored, is_number, plain, truth, truth_words

Form = Literal["truth", "complex", "brackets", "1,234.5", "1,234", "other mark"]

SWAP = str.maketrans(".,", ",.")
_THOUSANDS = re.compile(r"[(+-]*[1-9]\d{0,2}([ ',])\d{3}((?:\1\d{3})*(?:\.\d*)?)\)?")
_PYTHONIC = str.maketrans("iIJdD", "jjjee", " \t\n\r\f\v()")


class Reader:
    """It gives NaN for a cell that is no number. `sample` gives some cells of a column."""

    def __init__(self, mark: str, sample: Callable[[int], Sequence[str]] = lambda column: ()) -> None:
        self.mark = mark
        self.forms: dict[int, set[Form]] = defaultdict(set)  # has each column in which a cell was no plain number
        self.truths = cache(lambda column: truth_words(sample(column)))

    def __call__(self, column: int, field: str) -> complex:
        text = field if self.mark == "." or type(field) is Stored else plain(field).translate(SWAP)
        try:
            return float(text) if text.isascii() and "_" not in text else self._odd(column, plain(text))
        except ValueError:
            return self._odd(column, plain(text))

    def met(self, columns: Sequence[int]) -> set[Form]:
        return {form for column in columns for form in self.forms.get(column, ())}

    def _odd(self, column: int, text: str) -> complex:
        forms = self.forms[column]
        if (value := truth(text)) is not None and self.truths(column):
            forms.add("truth")
            return value
        if not is_number(text):
            return math.nan
        if grouped := _THOUSANDS.fullmatch(text):
            if grouped[1] == ",":
                forms.add("1,234.5" if grouped[2] else "1,234")
            text = text.replace(grouped[1], "")
        bare = text.translate(_PYTHONIC).replace("+-", "-")
        with suppress(ValueError):
            if "j" in bare:
                forms.add("complex")
                return complex(bare)
            if not text.startswith("("):
                return float(bare)
            if text.endswith(")"):
                forms.add("brackets")
                return float(f"-{bare}")
        if "," in text:
            forms.add("other mark")
        return math.nan
