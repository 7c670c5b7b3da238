"""`report --versus`, and the flags that choose what is shown."""

import json
import re
import shutil
from pathlib import Path

import pandas as pd
import pytest

import rfbench
from rfbench.report.drawing import style
from rfbench.report.drawing.gallery import all_figures
from rfbench.suite.store import Store
from tests.report.studies import FILES, read_csv

DAMPED = """
def find_root(psi, damping=1.0):
    step = psi(0.0)
    while True:
        step = psi(step.tau - damping * step.psi / step.slope)
"""


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    for name, text in {**FILES, "damped.py": DAMPED}.items():
        (folder / name).write_text(text)
    config = {
        "problems": [folder / "planted.py"],
        "seeds": range(10),
        "losses": ["ls", "huber"],
        "sigma_ratios": [0.1],
        "methods": ["newton", "auto", "recover", folder / "damped.py", folder / "picky.py"],
        "params": {"damped": {"damping": [0.5, 1.0]}},
    }
    rfbench.run_study(config, folder / "out")
    return folder / "out"


def versus(cli, out, flags):
    return read_csv(cli(f"report {out} --format csv --versus {flags}").stdout)


def test_it_says_which_is_better_and_how_surely(cli, out):
    rows = versus(cli, out, "newton --measure iter").set_index("method")
    slow, same = rows.loc["damped (damping=0.5)"], rows.loc["damped (damping=1.0)"]
    assert (slow.losses, slow.verdict, slow.p) == (20, "worse", pytest.approx(2 * 2 * 0.5**20))
    assert 1 < slow.ratio_low < slow.ratio < slow.ratio_high
    assert (same.ties, same.ratio_low, same.ratio_high, same.p, same.verdict) == (20, 1, 1, 1, "unclear")
    assert list(rows.pairs[["auto", "recover", "picky"]]) == [0, 0, 0]  # none of them counts solves


def test_a_skipped_cell_is_a_loss_but_has_no_ratio(cli, out):
    result = cli(f"report {out} --format json --versus newton --measure recovery_error --where method=picky --by loss")
    ls, huber = json.loads(result.stdout)
    assert (ls["pairs"], ls["ratio"], ls["unfinished"]) == (10, pytest.approx(1, abs=1e-2), 0)
    assert (huber["losses"], huber["ratio"], huber["unfinished"]) == (10, None, 10)
    assert "loses to one that finished" in result.stderr
    profile = read_csv(out / "plots" / "profile-methods.csv")
    assert profile.query("method == 'picky'").share.max() == 0.5


def test_recover_stands_beside_each_loss(cli, out):
    rows = versus(cli, out, "recover --measure recovery_error --where method=auto --where loss=huber --by loss")
    errors = read_csv(out / "results.csv").pivot_table("recovery_error", "seed", ["method", "loss"])
    assert rows[["loss", "pairs", "wins"]].to_numpy().tolist() == [
        ["huber", 10, (errors["auto", "huber"] < errors["recover", "chosen"]).sum()]
    ]


def test_a_reference_with_several_settings_must_be_narrowed(cli, out):
    assert "'damped (damping=0.5)', 'damped (damping=1.0)'" in cli(f"report {out} --versus damped.py").stderr
    narrowed = versus(cli, out, "damped.py --where damping=.5 --measure iter").set_index("method")
    named = read_csv(cli(f"report {out} --format csv --measure iter --versus", "damped (damping=0.5)").stdout)
    assert narrowed.wins.newton == named.set_index("method").wins.newton == 20


def test_pairs_agree_in_a_setting_that_all_methods_sweep(cli):
    cli("run --problem jitter --loss huber --method newton --method illinois --tol 1e-2 --tol 1e-6 --out out")
    counts = read_csv(Path("out/results.csv")).pivot(index=["tol", "sigma_ratio"], columns="method", values="iter")
    (row,) = versus(cli, "out", "newton --measure iter").itertuples()
    assert (row.method, row.pairs, row.ratio) == (
        "illinois",
        6,
        pytest.approx((counts.illinois / counts.newton).prod() ** (1 / 6)),
    )
    assert list(versus(cli, "out", "newton --measure iter --by tol").tol) == [1e-6, 1e-2]


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--versus nwton", "auto, newton"),
        ("--where los=ls", "no key 'los'; choose from problem, loss, sigma_ratio, method, seed"),
        ("--where loss=student", "choose from chosen, huber, ls"),
        ("--where damping=0.7", "choose from 0.5, 1.0"),
        ("--where loss", "KEY=VALUE"),
        ("--where loss=ls --where delta=0.005", "at once"),
        ("--by dampng", "damping"),
        ("--measure solves", "choose from iter, work"),
        ("--versus newton --where method=newton", "no other method"),
    ],
)
def test_bad_flags_are_refused_with_what_exists(cli, out, flags, said):
    result = cli(f"report {out} {flags}")
    assert (result.exit_code, said in result.stderr, result.stdout) == (2, True, "")


def test_only_what_can_be_compared_stands_in_one_column(cli, out):
    text = cli(f"report {out} --format markdown --measure iter --where loss=huber").stdout
    titles, _, *lines = ([field.strip() for field in line.split("|")] for line in text.splitlines())
    rows = pd.DataFrame(lines, columns=titles).set_index("method")
    assert (rows.solves.auto, rows.rounds.newton, rows.converged.picky) == ("–", "–", "skipped")
    assert (rows.tol.auto, rows.tol.newton) == ("default", "1e-05")
    assert "% auto ran at its default tol" in cli(f"report {out} --format latex").stdout


@pytest.mark.parametrize("form", ["table", "markdown", "latex"])
def test_the_verdict_is_readable(cli, out, form):
    text = cli(f"report {out} --versus newton --measure iter --where method=damped --where damping=0.5 --format {form}")
    assert [word in text.stdout for word in ("damped", "solves", "newton", "worse")] == [True] * 4
    assert form != "table" or max(map(len, text.stdout.splitlines())) <= 80


def test_the_page_heeds_the_flags_and_opens_with_the_methods(cli, out):
    result = cli(f"report {out} --versus auto --where loss=ls --by method --measure work")
    page = (out / "report.html").read_text()
    assert (result.exit_code, "verdict" in result.stderr, "Against auto" in page) == (0, True, True)
    assert re.findall(r'<h2 id="(\w+)"', page)[0] == "methods"
    assert [text in page for text in ("<td>huber", ">seconds</th>", "Only the cells with loss = ls")] == [0, 0, 1]


def test_a_method_has_one_colour_in_every_plot(out):
    store, colours = Store(out), {}
    figures = all_figures(store.study().records, store.views)
    assert list(figures["sweep"]) == ["damping"]
    for figure in (figure for kind in figures.values() for figure in kind.values()):
        for line in (line for ax in figure.axes for line in ax.lines):
            colours.setdefault(line.get_label().partition(" (")[0], set()).add(line.get_color())
    methods = [colours[name] for name in ("auto", "Newton", "recover", "damped", "picky")]
    assert (list(map(len, methods)), len(set().union(*methods))) == ([1] * 5, 5)


def test_a_long_legend_is_whole_and_inside_its_figure():
    names = [f"mine ({', '.join(f'parameter_{j}={k}' for j in range(8))})" for k in range(6)]
    figure, axes = style.panels(1, 1, 6.4, 3.7)
    for look in style.method_looks(names).values():
        axes[0].plot([0, 1], **look)
    style.shared_legend(figure, axes)
    figure.draw_without_rendering()
    (legend,) = figure.legends
    assert [text.get_text().replace("\n", " ") for text in legend.get_texts()] == names
    assert figure.bbox.count_contains(legend.get_window_extent().corners()) == 4


def test_run_shows_medians_of_many_cells_with_their_solves_and_norms(cli, out):
    Path("study.toml").write_text(
        f'problems = ["{out.parent}/planted.py"]\nseeds = [0, 1, 2, 3, 4]\nparams.planted.k = [1, 2]\n'
        f'methods = ["newton", "illinois", "pegasus", "{out.parent}/picky.py"]\nmetrics = ["{out.parent}/top.py"]'
    )
    text = cli("run --config study.toml").stdout
    assert ("‖x‖₁" in text, "solves" in text, max(map(len, text.splitlines())) <= 80) == (True, True, True)
    assert len(text.splitlines()) < 45  # for 120 cells


@pytest.mark.parametrize("release", ["format1", "c4db884"])
def test_a_folder_of_an_earlier_release_takes_every_flag(cli, release):
    shutil.copytree(Path(__file__).parents[1] / "data" / release, "old")
    records = Store(Path("old")).study().records
    assert {record[key] for record in records for key in ("instance_digest", "processor", "run_date")} == {None}
    assert read_csv(cli("report old --format csv --by method").stdout).cell_count.sum() == len(records)
    assert versus(cli, "old", records[0]["method"]).pairs.max() > 0
    assert (cli("report old").exit_code, cli("report old --format latex").exit_code) == (0, 0)


def test_a_verdict_on_long_names_stays_in_one_latex_table(cli):
    for name in ("chandrupatla", "itp_method"):
        Path(f"{name}.py").write_text(DAMPED.replace("1.0", "0.9" if name == "itp_method" else "0.7"))
    cli("run --problem jitter --loss ls --loss huber --method chandrupatla.py --method itp_method.py --out out")
    text = cli("report out --versus itp_method --by loss --measure iter --measure work --format latex").stdout
    assert (text.count(r"\begin{tabular}"), "chandrupatla" in text) == (1, True)


def test_it_says_when_methods_are_pooled(cli, out):
    said = ["pools" in cli(f"report {out} --format csv --by {key}").stderr for key in ("loss", "method")]
    assert said == [True, False]
