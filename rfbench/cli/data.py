"""The options by which `solve` and `frontier` get a user's data and model."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import numpy as np

from rfbench.cli import common
from rfbench.files.atomic import check_output
from rfbench.solver.model.arrays import Array
from rfbench.solver.model.losses import LOSSES
from rfbench.solver.model.maps import is_sparse
from rfbench.solver.request import Options

if TYPE_CHECKING:
    from rfbench.files.read import Data

_CONSTANT = 1e-12  # of its length: a column with no more left after centring

data_options = common.options(
    click.option("--loss", "loss_name", type=click.Choice(list(LOSSES)), default="ls", show_default=True),
    common.scale_options,
    click.option("--intercept", is_flag=True, help="Fit a free constant as well."),
    click.option("--standardize", is_flag=True, help="Weigh each column by its length, so that units do not matter."),
    click.option("--weights", metavar="FILE", help="A weight for each column, or group; 0 leaves it free."),
    click.option("--groups", metavar="FILE|SIZE", help="A label for each column, or the size of consecutive groups."),
    click.option("--nonneg", is_flag=True, help="Confine x to values from 0 up."),
    click.option("--index-column/--no-index-column", default=None, help="Whether a text file starts with an index."),
)


@dataclass(frozen=True)
class DataFlags:
    intercept: bool
    standardize: bool
    weights: str | None
    groups: str | None
    nonneg: bool
    index_column: bool | None

    @classmethod
    def take(cls, given: dict[str, Any]) -> "DataFlags":
        """Out of a command's arguments."""
        return cls(**{field.name: given.pop(field.name) for field in fields(cls)})

    def load(self, files: list[str], outputs: dict[Path | None, tuple[str, ...]], several: bool = False) -> "Data":
        """Read the data, once it is clear that the outputs can be written and replace none of its files."""
        from rfbench.files.read import Source, read_data

        size = int(self.groups) if self.groups and self.groups.isdecimal() and not Path(self.groups).exists() else None
        names = [*files, self.weights, self.groups if size is None else None]
        D, y, weights, groups = sources = [Source.parse(name) if name is not None else None for name in names]
        assert D
        assert y
        for path, suffixes in outputs.items():
            if path:
                check_output(path, suffixes, [source.path for source in sources if source])
        data = read_data(D, y, weights, self.index_column, groups or size, several)
        for note in data.notes:
            common.tell(f"Note: {note}")
        return data

    def options(self, data: "Data") -> Options:
        weights = data.weights
        if self.standardize:
            weights = _lengths(data.D, data.groups, self.intercept) * (1.0 if weights is None else weights)
        return Options(weights=weights, groups=data.groups, nonneg=self.nonneg, intercept=self.intercept)


def _lengths(D: Any, groups: Array | None, centred: bool) -> Array:
    """Of the columns, or of all in a group together. 1 in place of 0, which would leave a useless column free."""
    m, n = D.shape
    D = D.astype(np.result_type(D.dtype, float), copy=False)
    means = np.ravel(D.mean(axis=0)) if centred else np.zeros(n)
    if is_sparse(D):
        (D := D.tocoo(copy=True)).sum_duplicates()
        stored = np.bincount(D.col, np.abs(D.data - means[D.col]) ** 2, n)
        squares = stored + (m - np.bincount(D.col, minlength=n)) * np.abs(means) ** 2
    else:
        squares = sum(np.square(np.abs(rows - means)).sum(axis=0) for rows in np.array_split(D, D.size // 2**20 + 1))
    squares[squares <= _CONSTANT**2 * m * np.abs(means) ** 2] = 0
    if groups is not None:
        squares = np.bincount(np.unique(groups, return_inverse=True)[1], squares)
    return np.sqrt(np.where(squares, squares, 1.0))
