"""LIBSVM's and SVMlight's lines: a value of y, and then pairs such as 3:0.5 for the nonzeros of a row."""

import re
from itertools import islice

import numpy as np
import scipy  # which loads its parts when they are first used

from rfbench.files.memory import VECTOR_BYTES, require_memory
from rfbench.files.source import Opened
from rfbench.files.tables.fields import loaded, shown, to_real
from rfbench.files.tables.table import Table
from rfbench.solver.model.arrays import Array

# But a date with its time, as in 2024-02-11 12:00, is none.
_START = re.compile(
    r"(?!\s*\d+[-.]\d+[-.])\s*[-+.\d][-+.,\deE]*\s+(qid|\d+):[-+.\d]+([eE][-+]?\d+)?(\s+\d+:|\s*$)", re.ASCII
)
_CONTENT = re.compile(r"^[^\S\n]*+([^#\s][^#\n]*)", re.MULTILINE)  # of a line, without its comment
_PAIR = re.compile(r"(\d{1,15}):([^:]+)", re.ASCII)
_MULTILABEL = re.compile(r"\d+(,\d+)+|\d+:.+", re.ASCII)  # the second is the first pair of a line without labels
_SAMPLE = 100  # lines. A row of zeros has no pairs


def is_libsvm(text: str) -> bool:
    """By its first line of more than one field."""
    lines = (line[1] for line in islice(_CONTENT.finditer(text), _SAMPLE))
    return bool(_START.match(next((line for line in lines if len(line.split(None, 1)) > 1), "")))


def read_libsvm(opened: Opened, text: str) -> Table:
    y, columns, values, starts = [], [], [], [0]
    for number, line in enumerate(text.split("\n"), 1):
        if words := line.partition("#")[0].split():
            y.append(_label(opened, number, words[0]))
            places, numbers = _row(opened, number, [word for word in words[1:] if not word.startswith("qid:")])
            columns.append(places)
            values.append(numbers)
            starts.append(starts[-1] + places.size)
    if not (indices := np.concatenate(columns)).size:
        raise opened.error("has no features: none of its lines has a pair such as 3:0.5")
    if first := int(indices.min() > 0):
        opened.note("its features count from 1, so feature 1 is column 0")
    shape = len(y), int(indices.max()) + 1 - first
    require_memory(opened.path, VECTOR_BYTES * sum(shape))
    table = Table(opened, scipy.sparse.csr_matrix((np.concatenate(values), indices - first, starts), shape))
    table.target = np.array(y)
    return table


def _label(opened: Opened, number: int, word: str) -> float:
    if _MULTILABEL.fullmatch(word):
        cause = f"{shown(word)} is several labels or none, as in multilabel LIBSVM; y needs one number in each line"
        raise opened.error(cause, number)
    return to_real(word, f"{opened.path}, line {number}")


def _row(opened: Opened, number: int, words: list[str]) -> tuple[Array, Array]:
    pairs = [_PAIR.fullmatch(word) for word in words]
    if None in pairs:
        raise opened.error(f"{shown(words[pairs.index(None)])} is not a pair such as 3:0.5", number)
    places, texts = [int(pair[1]) for pair in pairs if pair], [pair[2] for pair in pairs if pair]
    if len(set(places)) < len(places):
        raise opened.error("a feature is given twice", number)
    if (values := loaded(texts)) is None:
        values = np.array([to_real(text, f"{opened.path}, line {number}") for text in texts])
    return np.array(places, np.int64), values.ravel()
