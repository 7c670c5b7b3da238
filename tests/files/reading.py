from pathlib import Path

import numpy as np
import pandas as pd

from rfbench.files import source
from rfbench.files.read import Sources, read_data
from rfbench.files.source import Dialect, Source
from rfbench.files.tables import cells
from rfbench.files.tables.columns import Selection

D = np.array([[1.5, -2.25, 0.0], [0.5, 4.0, -1e-3], [7.0, 8.5, 9.0], [-1.0, 0.25, 3.0]])
Y = np.array([0.5, -1.25, 3.0, 10.0])
NAMES = ["Größe", "b", "c"]
FRAME = pd.DataFrame(D, columns=NAMES)
CSV, BARE = FRAME.to_csv(index=False), FRAME.to_csv(index=False, header=False)


def read(d="D.npy", y="y.npy", weights=None, target=(), drop=(), columns=(), several=False, **dialect):
    """With a `target`, or y=None, from one table."""
    sources = Sources(*(name and Source.parse(name) for name in (d, None if target else y, weights)))
    selection = Selection(*((entry,) if isinstance(entry, str) else entry for entry in (target, drop, columns)))
    return read_data(sources, Dialect(**dialect), selection, several)


def put(content, name="t.csv"):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return name


def in_pieces(monkeypatch, size):
    """So that a small file has a middle, which pandas reads."""
    monkeypatch.setattr(source, "_PIECE", size)
    monkeypatch.setattr(cells, "_BATCH_CELLS", 10)
    monkeypatch.setattr(cells, "_BATCH_ROWS", 7)
