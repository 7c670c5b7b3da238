"""`list`."""

import ast
import inspect
import textwrap

import click

from rfbench.cli import common
from rfbench.report.data.columns import Column, Row
from rfbench.report.text.terminal import WIDTH
from rfbench.solver.api import METHODS
from rfbench.solver.inner.solvers import INNER_SOLVERS
from rfbench.solver.model.losses import LOSSES
from rfbench.suite.model import problem as problems
from rfbench.suite.model.bundled import CONFIGS
from rfbench.suite.model.methods import PEER_NAMES

_SIZES = [Column("problem", "problem"), Column("m", "m", "d"), Column("n", "n", "d"), Column("kind", "D")]
_DETAILS = [Column("params", "parameters"), Column("source", "source"), Column("about", "about")]


@click.command("list", short_help="Show the problems, losses, methods and configs.")
@click.argument("name", required=False)
@common.format_option
def list_(name: str | None, style: str) -> None:
    """Show the problems, losses, methods and configs that ship with rfbench, or the details of the problem NAME."""
    with common.plugins_aside():
        rows = [_describe(one) for one in ([name] if name else problems.bundled_problems())]
    if style != "table":
        common.show(rows, _SIZES + _DETAILS, style)
    elif name:
        _show_details(rows[0])
    else:
        common.show(rows, _SIZES, style)
        configs = sorted(path.stem for path in CONFIGS.glob("*.toml"))
        choices = {
            "losses": LOSSES,
            "methods": METHODS,
            "other solvers": PEER_NAMES,
            "inner solvers": INNER_SOLVERS,
            "configs": configs,
        }
        click.echo()
        for what, names in choices.items():
            _echo(f"{what}: {', '.join(names)}")
        click.echo("\nrfbench list NAME tells what a problem is, with its parameters and source.")


def _show_details(row: Row) -> None:
    _echo(f"{row['problem']}: {row['about']}")
    _echo(f"D: {row['m']}×{row['n']} {row['kind']}")
    _echo(f"source: {row['remarks']}")
    if row["params"]:
        click.echo()
        defaults = [{"name": key, "default": str(value)} for key, value in row["params"].items()]
        common.show(defaults, [Column("name", "parameter"), Column("default", "default")], "table")


def _echo(text: str) -> None:
    click.echo(textwrap.fill(text, WIDTH, subsequent_indent="  "))


def _describe(name: str) -> Row:
    plugin = problems.find_problem(name)
    problem = problems.with_numpy(problems.build_problem(plugin, {}))
    remarks = inspect.getdoc(plugin.function("build")) or ""
    form = "operator" if hasattr(problem.D, "matvec") else "matrix"
    return {
        "problem": plugin.name,
        "m": int(problem.D.shape[0]),
        "n": int(problem.D.shape[1]),
        "kind": f"complex {form}" if problem.y.dtype.kind == "c" else form,
        "params": {key: p.default for key, p in problems.parameters(plugin).items() if p.default is not p.empty},
        "source": remarks.partition(". ")[0].rstrip("."),
        "remarks": remarks,
        "about": ast.get_docstring(ast.parse(plugin.source)) or "",
    }
