import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from rfbench import load_problem, solve
from rfbench.paper.illustrations import trace_frontier
from rfbench.report.data.phase import Diagram, diagrams, theoretical_sparsity
from rfbench.report.drawing.gallery import all_figures
from rfbench.report.drawing.style import method_looks
from rfbench.suite.store import Store


def figures(folder):
    store = Store(Path(folder))
    return all_figures(store.study().records, store.views)


def test_a_picture_shows_truth_measurements_and_each_loss(cli):
    line = "run --problem mri --param size=32 --param outliers=0.05 --loss ls --loss huber --method auto"
    line += " --sigma-ratio noise"
    ls, huber = json.loads(cli(f"{line} --out out --format json").stdout)
    axes, p = figures("out")["picture"]["mri"].axes, load_problem("mri", size=32, outliers=0.05)
    captions = [f"least squares\nerror {ls['recovery_error']:.3g}", f"Huber\nerror {huber['recovery_error']:.3g}"]
    assert [ax.get_title() for ax in axes] == ["truth", "measurements", *captions]
    expected = np.abs(p.picture.show(solve(p.D, p.y, ls["sigma"]).x))
    np.testing.assert_allclose(axes[2].images[0].get_array(), expected, atol=1e-4)
    cli("report out")
    page = Path("out/report.html").read_text()
    assert ('alt="picture: mri"' in page, "Student" in page) == (True, False)
    legends = [legend for figure in figures("out")["steps"].values() for legend in figure.legends]
    assert [[text.get_text() for text in legend.get_texts()] for legend in legends] == [
        ["σ", "auto"]
    ]  # ls takes one step

    Path("out/plots/mine.png").touch()
    cli("run --problem jitter --loss ls --method auto --method newton --method pegasus --out out")
    kept = {
        f"{name}.{end}"
        for name in ("profile-methods", "recovery-jitter", "sweep-sigma_ratio", "steps-jitter-ls")
        for end in ("png", "pdf", "csv")
    }
    assert {path.name for path in Path("out/plots").iterdir()} == kept | {"mine.png"}
    solves, products = figures("out")["profile"]["methods"].axes
    assert (len(solves.lines), len(products.lines)) == (2, 3)  # the rounds of auto are no subproblem solves


def test_convergence_is_drawn_and_tabled(cli):
    Path("mine.py").write_text("import rfbench\nsolve = lambda D, y, sigma, loss: rfbench.solve(D.matrix, y, sigma).x")
    line = "run --problem gauss-en --loss ls --sigma-ratio 0.05 --tol 1e-6 --out out --method mine.py"
    assert "to 1e-6" in cli(f"{line} --method newton --curves").stdout
    mine, newton = Store(Path("out")).study().records
    seconds, products = figures("out")["convergence"]["gauss-en-ls-0.05"].axes
    assert (seconds.get_xscale(), seconds.get_yscale(), products.get_xscale()) == ("log",) * 3
    assert [line.get_label() for line in products.lines[::2]] == ["Newton", "with its proof"]
    assert list(products.lines[0].get_xdata()) == [point["work"] for point in newton["curve"]]
    table = pd.read_csv("out/convergence.csv")
    assert table["seconds_to_1e-2"][0] == table["seconds_to_1e-6"][0] == pytest.approx(mine["seconds"])
    assert table["matvecs_to_1e-4"][1] == next(p["matvecs"] for p in newton["curve"] if p["error"] <= 1e-4)
    assert table["work_to_1e-4"][1] == pytest.approx(next(p["work"] for p in newton["curve"] if p["error"] <= 1e-4))
    cli("report out")
    assert 'alt="convergence: gauss-en' in Path("out/report.html").read_text()
    assert Path("out/plots/convergence-gauss-en-ls-0.05.pdf").exists()

    cli(f"{line} --curves")  # a single point
    assert list(Path("out/plots").iterdir()) == []


def test_the_theory_has_its_known_values():
    """Donoho and Tanner's weak threshold for the cross-polytope."""
    assert theoretical_sparsity(np.array([0.1, 0.5, 0.9])) == pytest.approx([0.189, 0.386, 0.678], abs=1e-3)


def test_the_half_line_by_hand():
    shares = np.array([[1, 1, 0.2], [1, 0.5, 0], [0, 0, 0]])
    line = Diagram(np.array([0.2, 0.5, 0.8]), np.array([0.1, 0.2, 0.3]), shares).half_line
    np.testing.assert_allclose(line, [0.25, 0.2, np.nan])


def test_the_solver_finds_the_phase_transition(cli):
    config = (Path(__file__).parents[2] / "configs" / "phase.toml").read_text()
    first_grid = config[: config.rindex("[[grids]]")].replace(', "huber", "student"', "").replace(', "recover"', "")
    Path("clean.toml").write_text(first_grid.replace("[0.0, 0.1]", "0.0"))
    assert cli("run --config clean.toml --out out").exit_code == 0
    (diagram,) = diagrams(Store(Path("out")).study().records).values()
    assert np.abs(diagram.half_line - theoretical_sparsity(diagram.undersampling)).max() < 0.05
    assert Path("out/plots/phase-phase.png").exists()


def test_newtons_steps_lie_on_the_curve_of_figure_2():
    curve = trace_frontier("ls")
    on_curve = np.interp(curve.newton[:, 0], *curve.points.T)
    assert curve.newton[:, 1] == pytest.approx(on_curve, abs=1e-3 * on_curve[0])
    assert curve.overshoot == pytest.approx(1, abs=1e-4)


def test_the_curve_of_students_t_falls_in_small_steps():
    curve = trace_frontier("student")
    falls = -np.diff(curve.points[:, 1]) / curve.points[0, 1]
    assert (falls.min() >= 0, falls.max() < 0.08, curve.overshoot > 1) == (True, True, True)


def test_secant_has_a_look_of_its_own():
    alone, among = method_looks(["secant"]), method_looks(["mine", "auto", "newton", "secant"])
    assert alone["secant"] == among["secant"]
    assert alone["secant"]["label"] == "Secant"
    assert len({among[name]["color"] for name in ("mine", "auto", "newton", "secant")}) == 4
