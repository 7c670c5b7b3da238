"""`report`."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import click

from rfbench.cli import common
from rfbench.cli.status import status_line
from rfbench.files.atomic import write_text
from rfbench.report.data import labels, summary, versus
from rfbench.report.data.choice import Choice, chosen
from rfbench.report.data.columns import Column, Row
from rfbench.report.data.origins import mixtures
from rfbench.report.data.series import arranged
from rfbench.report.text.tables import FORMATS, cell_text
from rfbench.suite.instances import SameInstances
from rfbench.suite.store import Store, Study


def _parse_where(ctx: click.Context, option: click.Parameter, pairs: Sequence[str]) -> dict[str, list[str]]:
    where: dict[str, list[str]] = {}
    for pair in pairs:
        key, equals, value = pair.partition("=")
        if not equals:
            raise click.BadParameter(f"expected KEY=VALUE, such as loss=huber, not {pair!r}")
        where.setdefault(key.strip(), []).append(value.strip())
    return where


@click.command(short_help="Write an HTML report of a stored run, or print its table.")
@click.argument("folder", metavar="DIR", type=common.FOLDER)
@click.option("--versus", "reference", metavar="METHOD", help="Compare each other method with this one, cell by cell.")
@click.option(
    "--where", multiple=True, callback=_parse_where, metavar="KEY=VALUE", help="Keep only these cells; repeats."
)
@click.option("--by", multiple=True, metavar="KEY", help="Pool all settings but these; repeats.")
@click.option("--measure", "measures", multiple=True, metavar="NAME", help="Show only these, such as iter; repeats.")
@click.option("--format", "style", type=click.Choice(FORMATS), help="Print the table, in place of the page.")
def report(
    folder: Path,
    reference: str | None,
    where: dict[str, list[str]],
    by: Sequence[str],
    measures: Sequence[str],
    style: str | None,
) -> None:
    """Write DIR/report.html from the records that run --out stored.

    With --format, print the median and quartiles of each measure over the seeds; or with --versus, which method is
    better, and how surely. Keys and measures are columns of DIR/results.csv.
    """
    choice = Choice(where, tuple(dict.fromkeys(by)), tuple(dict.fromkeys(measures)), reference)
    study = (store := Store(folder)).study()
    SameInstances(study.records)
    records = chosen(arranged(study.records), choice)
    warnings = [*_gaps(study, is_table=bool(style)), *mixtures(records)]
    if by and "method" not in by and not reference and len({record["method"] for record in records}) > 1:
        warnings.append("Each row pools several methods. --by method keeps them apart.")
    if reference:
        _show_comparison(versus.compare(records, choice), choice, style or "table", warnings)
    elif style:
        _show_summary(records, choice, style, warnings)
    for warning in warnings:
        common.tell(f"Note: {warning}")
    if not style:
        from rfbench.report.text.page import render_page

        with status_line() as update:
            update("drawing")
            write_text(folder / "report.html", render_page(study, store.views, folder.resolve().name, choice))
        click.echo(folder / "report.html")


def _gaps(study: Study, is_table: bool) -> Iterable[str]:
    if study.redone:
        yield "These are the earlier results: a run that solves them again has done {} of {} cells.".format(
            *study.redone
        )
    if study.missing and is_table:
        yield f"{study.missing} cells are not finished, and are not in this table."


def _show_summary(records: Sequence[Row], choice: Choice, style: str, warnings: Sequence[str]) -> None:
    rows = summary.rows(records, choice)
    if style in ("csv", "json"):
        common.show(rows, summary.with_every_digit(records, choice), style)
        return
    layout = summary.for_reading(records, choice)
    if style == "latex":
        _show_latex(rows, layout.columns, len(layout.about), [summary.legend(choice), *warnings], choice)
        return
    for number, part in enumerate([*summary.narrow_tables(layout)] * (style == "table") or [layout]):
        click.echo("\n" * bool(number), nl=False)
        common.show(rows, part.columns, style, labels=len(part.about))


def _show_comparison(comparison: versus.Comparison, choice: Choice, style: str, warnings: Sequence[str]) -> None:
    columns, about = comparison.for_reading()
    if style in ("csv", "json"):
        common.show(comparison.rows, comparison.with_every_digit(), style)
    elif style == "latex":  # a table of one row must still name its method and measure
        _show_latex(comparison.compared, columns, about, [*comparison.notes(), *warnings], choice, named=2)
    else:
        common.show(comparison.compared, columns, style, labels=about)
    for note in comparison.notes():
        common.tell(note)


def _show_latex(
    rows: Sequence[Row], columns: Sequence[Column], about: int, notes: Sequence[str], choice: Choice, named: int = 0
) -> None:
    """What all rows share stands in a comment, for a caption; but for the last `named` of the columns `about` them."""
    same = [column for column in columns[: about - named] if len({cell_text(row, column) for row in rows}) == 1]
    shared = {key: " or ".join(values) for key, values in choice.where.items()}
    shared |= {column.key.removesuffix(":text"): cell_text(rows[0], column) for column in same}
    caption = "".join(f"; {key} = {value}" for key, value in shared.items())
    for note in (notes[0].removesuffix(".") + caption, *notes[1:]):
        click.echo(f"% {labels.printable(note)}")
    common.show(rows, [column for column in columns if column not in same], "latex", labels=about - len(same))
