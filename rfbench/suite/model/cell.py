"""A cell is one solve of an experiment's grid."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from hashlib import sha256
from typing import Any, NamedTuple

from rfbench.suite.model.bundled import code_digest
from rfbench.suite.model.methods import name_of
from rfbench.suite.model.plugins import Plugin
from rfbench.suite.model.record import FORMAT, Outcome, Record, Settings, completed


class File(NamedTuple):
    path: str
    digest: str


@dataclass(frozen=True)
class Cell:
    problem: Plugin
    params: Mapping[str, Any]
    problem_seed: int | None  # None if it takes none
    method_seed: int | None  # the study's, if the method takes one
    loss: str | Plugin
    loss_params: Mapping[str, Any]
    sigma_ratio: float | str  # or "noise", for σ = ρ(problem.noise); or "chosen"
    method: str | Plugin
    inner: str
    tol: float | None
    max_iter: int | None
    curves: bool
    repeats: int
    patience: float | None  # seconds, for a solver that shows its iterates
    timeout: float | None
    pictured: bool  # whether its answer is kept for the problem's picture
    files: Mapping[str, File] = field(default_factory=dict)  # that a bundled problem reads, by parameter
    method_params: Mapping[str, Any] = field(default_factory=dict)
    metrics: tuple[Plugin, ...] = ()
    keeps_x: bool = True
    code: str = field(default_factory=code_digest)

    @property
    def plugins(self) -> list[Plugin]:
        """Those that decide its x, which metrics do not."""
        return [part for part in (self.problem, self.method, self.loss) if isinstance(part, Plugin)]

    @property
    def problem_arguments(self) -> dict[str, Any]:
        return _with_seed(self.params, self.problem_seed) | {key: file.path for key, file in self.files.items()}

    @property
    def method_arguments(self) -> dict[str, Any]:
        return _with_seed(self.method_params, self.method_seed)

    def settings(self) -> Settings:
        """All that decides the outcome, if there is time for one."""
        return {
            "problem": self.problem.name,
            "bundled": self.problem.bundled,
            "params": dict(self.params),
            "seed": self.method_seed if self.problem_seed is None else self.problem_seed,
            "loss": name_of(self.loss),
            "loss_params": dict(self.loss_params),
            "sigma_ratio": self.sigma_ratio,
            "method": name_of(self.method),
            "method_params": dict(self.method_params),
            "method_seed": self.method_seed,
            "inner": self.inner,
            "tol": self.tol,
            "max_iter": self.max_iter,
            "curves": self.curves,
            "repeats": self.repeats,
            "patience": self.patience,
            "digests": [self.code, *(p.digest for p in self.plugins), *(f.digest for f in self.files.values())],
        }

    @cached_property
    def key(self) -> str:
        return sha256(json.dumps(self.settings(), sort_keys=True).encode()).hexdigest()[:24]

    def record(self, outcome: Outcome) -> Record:
        return completed({"format": FORMAT, "key": self.key, **self.settings(), "timeout": self.timeout, **outcome})


def _with_seed(params: Mapping[str, Any], seed: int | None) -> dict[str, Any]:
    return {**params} if seed is None else {**params, "seed": seed}
