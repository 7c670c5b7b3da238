"""Tables for LaTeX that need no package, and fit the page."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from rfbench.report.text.layout import Line, TextColumn, row_lines, side_by_side, title_lines, wrapped


class _Size(NamedTuple):
    points: int
    scale: float  # the width of its letters over that at 10 pt
    gap: int  # points between two columns


_NORMAL, _SMALL, _SMALLEST = _Size(10, 1, 12), _Size(8, 0.85, 6), _Size(7, 0.8, 4)
# In points. The standard classes set 345 at 10 pt, and a little less per letter in larger type.
_PAGE, _INDENT = 340, 20
_LETTERS = {**dict.fromkeys("ijlf.,:;[]'! ", 3.4), **dict.fromkeys("rst()-I", 4.0), **dict.fromkeys("0123456789", 5.0)}
_LETTERS |= {**dict.fromkeys("acez", 4.5), **dict.fromkeys("gov_/–", 5.3), **dict.fromkeys("bdhknpquxy", 5.6)}
_WIDE_LETTER, _WIDEST_LETTERS = 8.4, {"M": 9.2, "W": 10.3}
_TEXT_WIDTHS, _NARROW_WIDTHS = (40, 24, 16), (10, 6)  # letters at which text may wrap, and at which it must if need be
_LABELS_SHARE = 0.6
_MOST_LINES = 50  # of one tabular, as that cannot break between pages

_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
_COMMANDS = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    **{char: f"{{{char}}}" for char in "[]*"},  # after \\ these would be read as its arguments
    **{char: f"${char}$" for char in "<>|"},
    **{char: char for char in "ßæÆøØœŒłŁ–—‘’“”…°±µ§£€²³·"},
    **{char: f"$\\{name}$" for char, name in {"×": "times", "≤": "leq", "≥": "geq", "→": "to"}.items()},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "‖x‖₁": r"$\|x\|_1$",
    "--": "-{}-",
}
_ACCENTS = dict(
    zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc", strict=True)
)
_SPECIAL = re.compile("|".join([*map(re.escape, _COMMANDS), r"[^\x00-\x7f]"]))


def latex_text(text: str) -> str:
    return _SPECIAL.sub(lambda match: _COMMANDS.get(match[0]) or _foreign(match[0]), unicodedata.normalize("NFC", text))


def _foreign(char: str) -> str:
    """pdfLaTeX stops at a letter that it does not know, so there that letter's number is set."""
    if char in _GREEK:
        name = unicodedata.name(char).split()[-1].lower().replace("lamda", "lambda")
        return f"$\\{name.title() if char.isupper() else name}$"
    parts = unicodedata.normalize("NFD", char)
    base, mark = parts[0], parts[1:]
    if base.isascii() and base.isalpha() and mark in _ACCENTS:
        return f"\\{_ACCENTS[mark]}{{{base}}}"
    return rf"\ifdefined\Umathcode {char}\else U+{ord(char):04X}\fi{{}}"


def table(columns: Sequence[TextColumn], labels: int = 0) -> str:
    """If it is too wide, it is set small; and if that is not enough, in parts with the first `labels` columns each."""
    plain = [max(column.width, len(column.title)) for column in columns]
    if len(columns[0].texts) < _MOST_LINES * _SMALL.scale and _points(columns, plain, _NORMAL) <= _PAGE - _INDENT:
        return "".join(_tabulars(columns, plain))
    for size, letters in product((_SMALL, _SMALLEST), _TEXT_WIDTHS):
        if _points(columns, _widths(columns, letters), size) <= _PAGE:
            return _stacked([columns], letters, size)
    about, values = list(columns[:labels]), list(columns[labels:])
    letters = _label_width(about, values)
    parts = side_by_side(values, lambda part: _small(about + part, letters) <= _PAGE) if about else [values]
    return _stacked([about + part for part in parts], letters, _SMALL)


def _stacked(parts: Sequence[Sequence[TextColumn]], letters: int, size: _Size) -> str:
    tabulars = (tabular for part in parts for tabular in _tabulars(part, _widths(part, letters)))
    return small("\\par\\medskip\n".join(f"\\noindent\n{tabular}" for tabular in tabulars), size)


def small(source: str, size: _Size = _SMALL) -> str:
    font, gap = rf"\fontsize{{{size.points}}}{{10}}\selectfont", rf"\setlength{{\tabcolsep}}{{{size.gap // 2}pt}}"
    return f"{{{font}{gap}%\n{source}\\par}}\n"


def _label_width(about: list[TextColumn], values: list[TextColumn]) -> int:
    """The letters at which text must wrap, so that each part holds the labels and at least one value."""
    for letters in _TEXT_WIDTHS + _NARROW_WIDTHS:
        widest = max((_small([column], letters) for column in values), default=0)
        if _small(about, letters) <= min(_LABELS_SHARE * _PAGE, _PAGE - widest):
            break
    return letters


def _widths(columns: Sequence[TextColumn], letters: int) -> list[int]:
    unbroken = (max(map(len, column.texts), default=0) * column.is_number for column in columns)
    return [max(min(column.width, letters), least, 1) for column, least in zip(columns, unbroken, strict=True)]


def _small(columns: Sequence[TextColumn], letters: int) -> float:
    return _points(columns, _widths(columns, letters), _SMALL)


def _points(columns: Sequence[TextColumn], widths: Sequence[int], size: _Size) -> float:
    """A little more than its width in Computer Modern."""
    total = 0.0
    for column, width in zip(columns, widths, strict=True):
        lines = (line for text in {column.title, *column.texts} for line in wrapped(text, width))
        total += size.gap + size.scale * max(sum(map(_letter_points, line)) for line in lines)
    return total


def _letter_points(char: str) -> float:
    is_numbered = not char.isascii() and "Umathcode" in latex_text(char)
    return 40 if is_numbered else _LETTERS.get(char) or _WIDEST_LETTERS.get(char, _WIDE_LETTER)


def _tabulars(columns: Sequence[TextColumn], widths: Sequence[int]) -> Iterator[str]:
    sides = "".join("r" if column.is_number else "l" for column in columns)
    head = [rf"\begin{{tabular}}{{{sides}}}", r"\hline", *map(_source, title_lines(columns, widths)), r"\hline"]
    pages: list[list[Line]] = [[]]
    for lines in row_lines(columns, widths):
        if pages[-1] and len(head) + len(pages[-1]) + len(lines) > _MOST_LINES:
            pages.append([])
        pages[-1] += lines
    for page in pages:
        yield "\n".join([*head, *map(_source, page), r"\hline", r"\end{tabular}", ""])


def _source(line: Line) -> str:
    return " " + " & ".join(map(latex_text, line)) + r" \\"
