"""Runs that are really interrupted, killed, doubled and distributed."""

import json
import shutil
import signal
from pathlib import Path

import psutil
import pytest
from distributed import LocalCluster

from tests.suite.running import CONFIG, PLUGIN, RUN, built, is_gone, rows, start, wait_until


@pytest.fixture(scope="module")
def scheduler():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"allowed_failures": 1}}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        yield cluster.scheduler_address


def test_all_three_ways_agree(cli, scheduler):
    line = "run --problem jitter --problem gauss-en --sigma-ratio 0.005 --method auto --method pegasus --format json"
    alone = rows(cli(line))
    assert len(alone) == 12
    assert rows(cli(line, "--jobs", 3)) == alone == rows(cli(line, "--scheduler", scheduler))


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_resume(toy, how):
    Path("gate").touch()
    run = start()
    wait_until(lambda: 3 in built() and len(list(Path("out/cells").glob("*.json"))) == 3)
    children = psutil.Process(run.pid).children()
    run.send_signal(how)
    assert "Traceback" not in run.communicate()[1]
    assert run.returncode == (130 if how == signal.SIGINT else -signal.SIGKILL)
    wait_until(lambda: all(map(is_gone, children)))
    toy("report out")
    assert "2 more are not finished" in Path("out/report.html").read_text()
    Path("gate").unlink()
    resumed = toy(RUN)
    assert built() == [0, 1, 2, 3, 3, 4]
    assert rows(resumed) == rows(toy("run --config toy.toml --format json"))


def test_two_runs_on_one_folder(toy):
    Path("gate").touch()
    first = start()
    wait_until(lambda: 3 in built())
    second = start()
    assert "Waiting" in second.stderr.readline()
    Path("gate").unlink()
    assert first.communicate()[0] == second.communicate()[0]
    assert (first.returncode, second.returncode, built()) == (0, 0, [0, 1, 2, 3, 4])


def test_only_what_changed_is_done_again(toy):
    toy(RUN)
    for change, builds in [
        (lambda: None, 5),
        (lambda: Path("toy.toml").write_text(CONFIG.replace("4]", "4, 5]")), 6),
        (lambda: Path("toy.toml").write_text(CONFIG + "tol = 1e-3"), 11),
        (lambda: Path("toy.py").write_text(PLUGIN + "# edited"), 16),
    ]:
        change()
        assert toy(RUN).exit_code == 0
        assert len(built()) == builds
    key = json.loads(Path("out/experiment.json").read_text())["cells"][0]
    Path(f"out/cells/{key}.json").write_text('{"format": 1, "ke')
    assert (toy(RUN).exit_code, len(built())) == (0, 17)


FAULTS = [
    ("raise", "error", "toy.py, line 16: ZeroDivisionError"),
    ("hang", "timeout", "3 sec"),
    ("crash", "lost", "-9"),
]


@pytest.mark.parametrize("where", ["--jobs", "--scheduler"])
@pytest.mark.parametrize(("fault", "status", "reason"), FAULTS)
def test_a_failing_cell_is_recorded_and_the_rest_go_on(toy, scheduler, where, fault, status, reason):
    Path("toy.toml").write_text(f'{CONFIG}timeout = 3\n[params.toy]\nfault = "{fault}"')
    result = toy(
        f"run --out out --format json {where}",
        1 if where == "--jobs" else scheduler,
        "--config",
        Path("toy.toml").resolve(),
    )
    assert [row["status"] for row in rows(result)] == ["converged", status, "converged", "converged", "converged"]
    assert result.exit_code == 1
    assert reason in rows(result)[1]["message"]


def test_failed_cells_are_only_retried_on_request(toy):
    Path("toy.toml").write_text(f'{CONFIG}[params.toy]\nfault = "raise"')
    assert [(toy(line).exit_code, len(built())) for line in (RUN, RUN, f"{RUN} --retry-failed")] == [
        (1, 5),
        (1, 5),
        (1, 6),
    ]


def test_a_cell_that_kills_its_dask_worker(toy, scheduler):
    Path("toy.toml").write_text(CONFIG.replace("0, 1, 2, 3, 4", "1") + '[params.toy]\nfault = "host"')
    result = toy("run --format json --scheduler", scheduler, "--config", Path("toy.toml").resolve())
    assert [row["status"] for row in rows(result)] == ["lost"]


def test_format_1_still_opens(cli):
    shutil.copytree(Path(__file__).parents[1] / "data" / "format1", "old")
    assert cli("report old").exit_code == 0
    page = Path("old/report.html").read_text()
    assert "2 of 2 finished cells converged" in page
    assert "0.766" in page
    rows = json.loads(cli("report old --format json").stdout)
    assert [(row["work_median"], row["matvecs_median"] > 0) for row in rows] == [(None, True)] * 2


def test_a_newer_format_is_refused_untouched(toy):
    Path("out").mkdir()
    Path("out/experiment.json").write_text('{"format": 99}')
    for line in (RUN, "report out"):
        result = toy(line)
        assert (result.exit_code, "newer rfbench" in result.stderr) == (2, True)
    assert Path("out/experiment.json").read_text() == '{"format": 99}'


def test_secant_runs_only_if_named_and_leaves_its_name_to_a_file(cli):
    def solves(options):
        rows = json.loads(cli(f"run --problem jitter --loss ls --sigma-ratio 0.05 --format json {options}").stdout)
        assert {row["status"] for row in rows} == {"converged"}
        return {row["method"]: row["iter"] for row in rows}

    papers = solves("")
    assert list(papers) == ["regula-falsi", "illinois", "pegasus", "anderson-bjorck", "newton"]
    assert solves("--method secant")["secant"] < papers["illinois"]
    Path("secant.py").write_text(
        "from rfbench.solver.outer.rootfinders import ROOT_FINDERS\nfind_root = ROOT_FINDERS['illinois']"
    )
    assert solves("--method secant.py") == {"secant": papers["illinois"]}
