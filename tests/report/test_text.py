"""Users' text stays text, and a table fits its page."""

import csv
import io
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import rfbench
from rfbench.report.data.columns import Column
from rfbench.report.text.latex import latex_text
from rfbench.report.text.tables import render

WORDS = [
    "λ",
    "Ωmega",
    "a_b%c",
    "Björck",
    "ḿ",
    "шаг",
    "步",
    "=1+1",
    "[x]",
    "~^\\",
    "MMMM WWWW",
    "a long name " * 4,
    "w" * 70,
]


def test_run_study_gives_strings_back_as_they_are(tmp_path):
    (tmp_path / "mine.py").write_text("import rfbench\nbuild = lambda mode: rfbench.Problem([[1.0]], [1.0])")
    (tmp_path / "odd.py").write_text("metrics = lambda problem, x: {'=1+1': 2}")
    modes = ["None", "plain", "-x", "NA", "007", "'-y"]
    config = {"problems": [tmp_path / "mine.py"], "methods": ["auto"], "sigma_ratios": [0.5]}
    config |= {"params": {"mine": {"mode": modes}}, "metrics": [tmp_path / "odd.py"]}
    rows = rfbench.run_study(config, tmp_path / "out")
    assert (list(rows["mode"]), set(rows["=1+1"])) == (modes, {2})
    fields = [field for row in csv.reader(io.StringIO((tmp_path / "out/results.csv").read_text())) for field in row]
    assert ("'=1+1" in fields, "=1+1" in fields, "-x" in fields) == (True, False, False)


def test_what_pdflatex_cannot_set_becomes_a_command():
    assert [latex_text(word) for word in WORDS[:5]] == [
        r"$\lambda$",
        r"$\Omega$mega",
        r"a\_b\%c",
        r"Bj\"{o}rck",
        r"\'{m}",
    ]


def random_table(rng, words):
    about = [Column(f"a{k}", str(rng.choice(words))) for k in range(rng.integers(1, 4))]
    values = [Column(f"v{k}", str(rng.choice(words)), rng.choice(["s", ".6g"])) for k in range(rng.integers(1, 10))]
    rows = [
        {column.key: str(rng.choice(words)) for column in about}
        | {c.key: "1.23e-05 [1.23e-05, 4.56e-05]" if c.spec == "s" else rng.normal() for c in values}
        for _ in range(rng.choice([2, 70]))
    ]
    return render(rows, about + values, "latex", len(about))


def compiled(folder, size, words):
    rng = np.random.default_rng(0)
    body = "\n".join(random_table(rng, words) for _ in range(30))
    Path(folder, "t.tex").write_text(rf"\documentclass[{size}]{{article}}\begin{{document}}{body}\end{{document}}")
    return subprocess.run(["pdflatex", "-halt-on-error", "t.tex"], cwd=folder, capture_output=True, input=b"")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("size", ["10pt", "12pt"])
def test_any_table_compiles_and_fits_the_page(tmp_path, size):
    assert compiled(tmp_path, size, WORDS).returncode == 0
    run = compiled(tmp_path, size, [word for word in WORDS if "U+" not in latex_text(word)])
    assert (run.returncode, re.findall(rb"Overfull.*", run.stdout)) == (0, [])
