"""Tables II and III, laid out as in the paper."""

from collections.abc import Sequence

from rfbench.paper.reference import read_table
from rfbench.report.data import labels
from rfbench.report.data.columns import Column, Row
from rfbench.report.data.records import OUTCOME, RATIO, grouped
from rfbench.report.text.latex import latex_text, small
from rfbench.report.text.tables import cell_text, render

TABLE2 = [
    Column("problem", "Problems"),
    Column("sparco_id", "id", "d"),
    Column("m", "M", "d"),
    Column("n", "N", "d"),
    *(Column(loss, f"ρ(y), {label}", ".4f") for loss, label in labels.LOSSES.items()),
]
_HEADS = [Column("problem", "Problems"), RATIO, Column("method", "Methods")]
_BLOCKS = [Column(f"{loss}_{c.key}", c.title, c.spec) for loss in labels.LOSSES for c in OUTCOME]


def table2_rows(records: Sequence[Row]) -> list[Row]:
    ids = {row["problem"]: int(row["sparco_id"]) for row in read_table("table2")}
    return [
        {"problem": name, "sparco_id": ids[name], "m": group[0]["m"], "n": group[0]["n"]}
        | {record["loss"]: record["rho_y"] for record in group}
        for name, group in grouped(records, lambda r: r["problem"]).items()
    ]


def _wide_rows(records: Sequence[Row]) -> list[Row]:
    """A line for each problem, σ and method, with the losses side by side. A repeated head is left blank."""
    rows: list[Row] = []
    above: tuple[object, ...] = ()
    for key, group in grouped(records, lambda r: (r["problem"], r["sigma_ratio"], r["method"])).items():
        problem, ratio, method = key
        heads = {
            "problem": "" if key[:1] == above[:1] else problem,
            "sigma_ratio": "" if key[:2] == above[:2] else ratio,
            "method": labels.METHODS.get(method, method),
        }
        rows.append(heads | {f"{r['loss']}_{column.key}": r[column.key] for r in group for column in OUTCOME})
        above = key
    return rows


def table3_markdown(records: Sequence[Row]) -> str:
    """Markdown has no spanning headers, so the first column of each block names its loss."""
    names = [f"{label}: " * (k == 0) for label in labels.LOSSES.values() for k in range(len(OUTCOME))]
    blocks = [column._replace(title=name + column.title) for name, column in zip(names, _BLOCKS, strict=True)]
    return render(_wide_rows(records), _HEADS + blocks, "markdown")


def table3_latex(records: Sequence[Row]) -> str:
    columns = _HEADS + _BLOCKS
    spans = [rf"\multicolumn{{4}}{{c|}}{{\textit{{{label}}}}}" for label in labels.LOSSES.values()]
    lines = [
        r"\begin{tabular}{lcc|" + "cccc|" * len(spans) + "}",
        r"\hline\hline",
        " & ".join(["", "", "", *spans]) + rf" \\ \cline{{4-{len(columns)}}}",
        " & ".join(latex_text(column.title) for column in columns) + r" \\",
    ]
    for row in _wide_rows(records):
        if row["sigma_ratio"]:
            lines.append(r"\hline" if row["problem"] else rf"\cline{{2-{len(columns)}}}")
        lines.append(" & ".join(latex_text(cell_text(row, column)) for column in columns) + r" \\")
    tabular = "\n".join([r"\noindent", *lines, r"\hline", r"\end{tabular}", ""])
    return f"% As in the paper, this is as wide as two columns of a journal: about 490 pt.\n{small(tabular)}"
