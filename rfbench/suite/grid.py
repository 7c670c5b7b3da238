"""One grid of a config: checked in full, and expanded into cells."""

import hashlib
import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from rfbench.files.source import Source
from rfbench.solver.api import METHODS
from rfbench.solver.arguments.inputs import require_choice
from rfbench.solver.inner.solvers import INNER_SOLVERS
from rfbench.solver.model.errors import InputValueError
from rfbench.solver.model.losses import LOSSES
from rfbench.solver.outer.rootfinders import ROOT_FINDERS
from rfbench.suite.axes import (
    Axes,
    as_axes,
    checked_axes,
    combinations,
    is_count,
    is_positive,
    is_ratio,
    is_text,
    require_distinct,
    size_of,
)
from rfbench.suite.model import problem as problems
from rfbench.suite.model.cell import Cell, File
from rfbench.suite.model.methods import (
    PEER_NAMES,
    RECOVER,
    Parameters,
    find_loss,
    find_method,
    loss_parameters,
    method_parameters,
    name_of,
)
from rfbench.suite.model.plugins import Plugin, PluginError
from rfbench.suite.model.record import CHOSEN, rank
from rfbench.suite.signature import find_parameters, from_a_child, takes_seed

Config = Mapping[str, Any]

MAX_CELLS = 100_000
_PICTURED = 4  # instances of each problem, at their first seed
PAPER_RATIOS = (0.5, 0.05, 0.005)
PAPER_TOL = 1e-5  # the stopping rule |ψ| ≤ 1e-5·σ gives the paper's iteration counts
LOSS_PARAMS = {"delta": "huber", "nu": "student"}

_DEFAULTS: Config = {
    "problems": [],
    "params": {},
    "seeds": [],
    "losses": ["ls"],
    "sigma_ratios": list(PAPER_RATIOS),
    "methods": list(ROOT_FINDERS),
    "skip": [],
    "metrics": [],
    "inner": "auto",
    "tol": None,
    "max_iter": None,
    "curves": False,
    "solutions": True,
    "repeats": 1,
    "patience": None,
    "timeout": None,
    "suite": None,  # this and the next are labels, by which `compare` chooses grids
    "large": False,
    **dict.fromkeys(LOSS_PARAMS),
}
KEYS = tuple(_DEFAULTS)


class _Question(NamedTuple):
    """What is asked of one instance."""

    loss: str | Plugin
    loss_params: Config
    ratio: float | str
    method: str | Plugin
    method_params: Config
    inner: str
    tol: float | None


class Grid:
    def __init__(self, given: Config, folder: Path) -> None:
        for key in given:
            require_choice("key", key, _DEFAULTS)
        config = {**_DEFAULTS, **given}
        self.config, self.folder = config, folder
        self.files: dict[str, File] = {}  # that the parameters of bundled problems name
        self.problems = [problems.find_problem(name, folder) for name in self._axis("problems", is_text, "names")]
        self.methods = [find_method(name, folder) for name in self._axis("methods", is_text, "names")]
        self.losses = [find_loss(name, folder) for name in self._axis("losses", is_text, "names")]
        self.ratios = self._axis("sigma_ratios", is_ratio, 'numbers from 0 up, or "noise"')
        self.seeds = self._axis("seeds", is_count, "whole numbers from 0 up") if config["seeds"] != [] else []
        self.names = [plugin.name for plugin in self.problems]
        require_distinct("problems", self.names)
        require_distinct("methods", [name_of(method) for method in self.methods])
        require_distinct("losses", [name_of(loss) for loss in self.losses])
        self.metrics = (
            tuple(map(self._metrics_in, self._axis("metrics", is_text, "files"))) if config["metrics"] else ()
        )
        self.inners = self._sweep("inner", is_text, "names")
        self.tols = self._sweep("tol", lambda tol: is_positive(tol) and tol < 1, "between 0 and 1")
        self.scales = {key: self._sweep(key, is_positive, "positive numbers") for key in LOSS_PARAMS}
        self._check_options()
        self._check_skip()
        self.params = self._params()
        self.loss_axes, self.method_axes = (
            list(map(self._loss_axes, self.losses)),
            list(map(self._method_axes, self.methods)),
        )
        self.seeded = {name_of(method) for method in self.methods if self._takes_the_seeds(method)}
        self._check_size()

    def _axis(self, key: str, valid: Callable[[Any], bool], what: str) -> list[Any]:
        values = self.config[key]
        if not isinstance(values, list) or not values:
            raise InputValueError(f"{key} must be a list of {what}, with at least one entry")
        if wrong := [value for value in values if not valid(value)]:
            raise InputValueError(f"{key} must be {what}, not {wrong[0]!r}")
        require_distinct(key, values)
        return values

    def _sweep(self, key: str, valid: Callable[[Any], bool], what: str) -> list[Any]:
        """Of a setting that may be one value, or left out."""
        if (value := self.config[key]) is None:
            return [None]
        self.config[key] = value if isinstance(value, list) else [value]
        return self._axis(key, valid, what)

    def _metrics_in(self, name: str) -> Plugin:
        if not (plugin := Plugin.read(self.folder / name)).may_define("metrics"):
            raise PluginError(f"metrics: {plugin.path} must define a function metrics(problem, x)")
        return plugin

    def _check_options(self) -> None:
        config = self.config
        for inner in self.inners:
            require_choice("inner solver", inner, INNER_SOLVERS)
        for key in ("max_iter", "repeats", "patience", "timeout"):
            if config[key] is not None and not is_positive(config[key]):
                raise InputValueError(f"{key} must be a positive number, not {config[key]!r}")
        for key in ("max_iter", "repeats"):
            if config[key] is not None and not is_count(config[key]):
                raise InputValueError(f"{key} must be a whole number, not {config[key]}")
        for key in ("curves", "solutions"):
            if not isinstance(config[key], bool):
                raise InputValueError(f"{key} must be true or false, not {config[key]!r}")

    def _check_skip(self) -> None:
        rules = self.config["skip"]
        if not isinstance(rules, list) or not all(isinstance(rule, dict) and rule for rule in rules):
            raise InputValueError('skip must be a list of tables, such as [{ loss = "student", method = "newton" }]')
        known = {
            "problem": self.names,
            "loss": {*LOSSES, *map(name_of, self.losses)},
            "method": {*METHODS, RECOVER, *PEER_NAMES, *map(name_of, self.methods)},
        }
        for key, value in (item for rule in rules for item in rule.items()):
            require_choice("key in skip", key, known)
            require_choice(f"{key} in skip", value, sorted(known[key]))

    def _params(self) -> list[Axes]:
        """For each problem, the values of each parameter. The seed is one of them."""
        tables = self.config["params"]
        if not isinstance(tables, dict) or not all(isinstance(table, dict) for table in tables.values()):
            raise InputValueError("params must hold a table for each problem, such as [params.gauss-en]")
        owners = [*self.names, *(part.name for part in (*self.methods, *self.losses) if isinstance(part, Plugin))]
        for name in tables:
            require_choice("problem in params, or file of yours", name, owners)
            if owners.count(name) > 1:
                raise InputValueError(f"params.{name} could be for several plug-ins of that name; rename one")
        return [self._axes_of(*pair, tables.get(pair[0], {})) for pair in zip(self.names, self.problems, strict=True)]

    def _axes_of(self, name: str, plugin: Plugin, table: Config) -> Axes:
        axes = as_axes(table)
        if plugin.bundled:
            axes = {key: [self._as_file(value) for value in values] for key, values in axes.items()}
        known = find_parameters(plugin, self.config["timeout"])
        if self.seeds and "seed" in axes:
            raise InputValueError(f"the seed of {name} is given twice: in seeds and in params")
        if self.seeds and problems.takes(known, "seed"):
            axes["seed"] = self.seeds
        elif "seed" in known and is_count(known["seed"].default):
            axes.setdefault("seed", [known["seed"].default])
        return checked_axes(name, known, axes)

    def _loss_axes(self, loss: str | Plugin) -> Axes:
        if isinstance(loss, Plugin):
            return self._own_axes(loss, loss_parameters)
        return {key: self.scales[key] for key, owner in LOSS_PARAMS.items() if owner == loss and self.config[key]}

    def _method_axes(self, method: str | Plugin) -> Axes:
        return self._own_axes(method, method_parameters) if isinstance(method, Plugin) else {}

    def _takes_the_seeds(self, method: str | Plugin) -> bool:
        """A seed among its own parameters comes first."""
        if not self.seeds or "seed" in self.config["params"].get(name_of(method), {}):
            return False
        return takes_seed(method, self.config["timeout"]) if isinstance(method, Plugin) else method == RECOVER

    def _own_axes(self, plugin: Plugin, find: Callable[[Plugin], Parameters]) -> Axes:
        if not (table := self.config["params"].get(plugin.name)):
            return {}
        return checked_axes(plugin.name, from_a_child(find, plugin, self.config["timeout"]), as_axes(table))

    def _as_file(self, value: Any) -> Any:
        """A file is taken from the config's folder, and watched, so that a new picture meets no old record.

        The parameter keeps its spelling, so that a cell is the same from every working folder.
        """
        if not (isinstance(value, str) and Path(value).suffix):
            return value
        name, located, digest = str(Path(value)), str(self.folder / value), ""
        with suppress(OSError), Source.parse(located).path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        self.files[name] = File(located, digest)
        return name

    def _check_size(self) -> None:
        shared = {
            "losses": sum(map(size_of, self.loss_axes)),
            "sigma_ratios": len(self.ratios),
            "methods": sum(map(size_of, self.method_axes)),
            "inner": len(self.inners),
            "tol": len(self.tols),
        }
        repeats = len(self.seeds) if self.seeded else 1  # of a problem that takes no seed
        instances = [size_of(axes) * (1 if "seed" in axes else repeats) for axes in self.params]
        total = sum(instances) * math.prod(shared.values())
        if total > MAX_CELLS:
            axes = self.params[instances.index(max(instances))]
            sizes = {"seeds" if key == "seed" else key: len(values) for key, values in axes.items()} | shared
            factors = " × ".join(f"{size} {key}" for key, size in sizes.items() if size > 1)
            raise InputValueError(f"the grid has {total:,} cells ({factors}); the limit is {MAX_CELLS:,}")

    def cells(self) -> Iterator[Cell]:
        questions = list(self._questions())
        for name, plugin, axes in zip(self.names, self.problems, self.params, strict=True):
            # Which instances get a picture must not depend on the order of the lists.
            ordered = {key: sorted(values, key=rank) for key, values in sorted(axes.items())}
            pictured = combinations(ordered | {key: ordered[key][:1] for key in ordered if key == "seed"})[:_PICTURED]
            for instance in combinations(axes):
                for question in questions:
                    labels = {"problem": name, "loss": name_of(question.loss), "method": name_of(question.method)}
                    if not any(rule.items() <= labels.items() for rule in self.config["skip"]):
                        for seed in self._method_seeds(question.method, instance):
                            yield self._cell(plugin, instance, question, seed, instance in pictured)

    def _method_seeds(self, method: str | Plugin, instance: Config) -> list[int | None]:
        """That of the instance; or each of them in turn, if the problem takes none."""
        if name_of(method) not in self.seeded:
            return [None]
        return [instance["seed"]] if "seed" in instance else self.seeds

    def _questions(self) -> Iterator[_Question]:
        """`recover` chooses its own loss, σ and accuracy, so it is asked once."""
        losses, methods = (
            [(part, params) for part, own in zip(parts, axes, strict=True) for params in combinations(own)]
            for parts, axes in ((self.losses, self.loss_axes), (self.methods, self.method_axes))
        )
        combined = itertools.product(losses, self.ratios, methods, self.inners, self.tols)
        for (loss, loss_params), ratio, (method, method_params), inner, tol in combined:
            if method != RECOVER:
                level = ratio if isinstance(ratio, str) else float(ratio)
                yield _Question(loss, loss_params, level, method, method_params, inner, tol or default_tol(method))
        if RECOVER in self.methods:
            yield _Question(CHOSEN, {}, CHOSEN, RECOVER, {}, "auto", None)

    def _cell(self, plugin: Plugin, instance: Config, question: _Question, seed: int | None, pictured: bool) -> Cell:
        config, params = self.config, {key: value for key, value in instance.items() if key != "seed"}
        return Cell(
            problem=plugin,
            params=params,
            problem_seed=instance.get("seed"),
            method_seed=seed,
            loss=question.loss,
            loss_params=question.loss_params,
            sigma_ratio=question.ratio,
            method=question.method,
            method_params=question.method_params,
            inner=question.inner,
            tol=question.tol,
            max_iter=config["max_iter"],
            curves=config["curves"],
            repeats=config["repeats"],
            patience=config["patience"],
            timeout=config["timeout"],
            pictured=pictured,
            files={
                key: self.files[name] for key in params if plugin.bundled and (name := str(params[key])) in self.files
            },
            metrics=self.metrics,
            keeps_x=config["solutions"],
        )


def default_tol(method: str | Plugin) -> float | None:
    """None leaves it to the solver."""
    return None if method in ("auto", RECOVER) else PAPER_TOL
