"""Clusters, plug-ins and upgrades that really go wrong."""

import json
import os
import shutil
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import psutil
import pytest

from tests.suite.running import CONFIG, PLUGIN, RUN, built, is_gone, rows, start, wait_until

ROOT = Path(__file__).parents[2]
SPAWNER = """
import ctypes, os, subprocess, sys
from pathlib import Path
def build():
    helpers = [subprocess.Popen(["sleep", "600"], start_new_session=alone) for alone in {sessions}]
    Path({pids!r}).write_text(" ".join(map(str, [os.getpid(), *(helper.pid for helper in helpers)])))
    ctypes.PyDLL(None).sleep(600)  # in C, and holding the interpreter's lock
"""
STUCK = "run --problem stuck.py --loss ls --method auto --sigma-ratio 0.1 --format json"


def write_spawner(sessions=(False,)):
    Path("stuck.py").write_text(SPAWNER.format(sessions=sessions, pids=str(Path("pids").resolve())))


def stuck_processes():
    wait_until(lambda: Path("pids").exists() and Path("pids").read_text())
    return [psutil.Process(int(pid)) for pid in Path("pids").read_text().split()]


def install_again(folder):
    """With the compiled code, whose cache goes by the files' times."""
    for name in ("rfbench", "problems", "configs"):
        shutil.copytree(ROOT / name, folder / name)
    return folder


@contextmanager
def cluster(folder):
    """A scheduler, and a worker that has the rfbench in `folder`."""
    scheduler = [sys.executable, "-m", "distributed.cli.dask_scheduler", "--host", "127.0.0.1", "--port", "0"]
    worker = [
        sys.executable,
        "-m",
        "distributed.cli.dask_worker",
        "--host",
        "127.0.0.1",
        "--nthreads",
        "1",
        "--no-nanny",
    ]
    shared = [
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        str(file := folder / "scheduler.json"),
    ]
    options = {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(folder)}, "stderr": subprocess.DEVNULL}
    processes = [subprocess.Popen([*command, *shared], **options) for command in (scheduler, worker)]
    try:
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        yield json.loads(file.read_text())["address"], processes[0]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_with_a_second_install(cli, tmp_path):
    """One cluster serves for all that can befall it, as it is slow to start."""
    other = install_again(tmp_path / "elsewhere")
    changed, line = (
        other / "rfbench" / "toolkit" / "signals.py",
        "run --problem jitter --loss ls --method auto --format json",
    )
    original = changed.read_text()
    changed.write_text(f"{original}# another version")
    with cluster(other) as (address, scheduler):
        refused = cli(f"{line} --out out --scheduler {address}")
        assert (refused.exit_code, "another version" in refused.stderr, list(Path("out/cells").iterdir())) == (
            1,
            True,
            [],
        )
        changed.write_text(original)
        assert rows(cli(f"{line} --out out --scheduler {address}")) == rows(cli(line))

        write_spawner()
        run = start(f"{STUCK} --scheduler {address}")
        processes = stuck_processes()
        run.send_signal(signal.SIGINT)
        assert (run.communicate()[1].strip(), run.returncode) == ("Error: interrupted", 130)
        wait_until(lambda: all(map(is_gone, processes)))

        Path("toy.py").write_text(PLUGIN)
        Path("toy.toml").write_text(CONFIG.replace("[0, 1, 2, 3, 4]", str(list(range(4, 100_004)))))
        run = start(f"run --out many --scheduler {address} --config {Path('toy.toml').resolve()}")
        wait_until(lambda: len(list(Path("many/cells").glob("*.json"))) > 40)
        scheduler.kill()
        errors = run.communicate()[1]
        assert (run.returncode, errors.count("\n"), "scheduler was lost" in errors) == (1, 1, True), errors
        assert len(built()) < len(list(Path("many/cells").glob("*.json"))) + 40


def test_a_timeout_ends_all_that_a_plug_in_has_started(cli):
    write_spawner(sessions=(False, True))
    run = start(f"{STUCK} --timeout 2")
    processes = stuck_processes()
    assert json.loads(run.communicate()[0])[0]["status"] == "timeout"
    wait_until(lambda: all(map(is_gone, processes)))


def test_a_cell_inside_c_code_dies_with_the_run(cli):
    write_spawner()
    run = start(STUCK)
    processes = stuck_processes()
    run.kill()
    run.communicate()
    wait_until(lambda: all(map(is_gone, processes)))
    assert len(processes) == 2


BUILDS = {"plain": "def build(seed=0):\n    return make(seed)", "computed": "build = lambda seed=0: make(seed)"}


@pytest.mark.parametrize("build", BUILDS)
def test_top_level_code_stays_out_of_this_process(cli, build):
    make = "import os, rfbench\nprint('hello')\nmake = lambda seed: rfbench.load_problem('jitter', seed=seed)\n"
    Path("top.py").write_text(f"{make}assert os.getpid() != {os.getpid()}\n{BUILDS[build]}")
    line = "run --problem top.py --loss ls --method auto --sigma-ratio 0.1 --format json"
    assert [(row["status"], row["seed"]) for row in rows(cli(line))] == [("converged", 0)]
    Path("top.py").write_text(f"while True: pass\n{BUILDS[build]}")
    assert "timeout = 0.5 seconds" in cli(f"{line} --timeout 0.5").stderr


def test_a_longer_timeout_redoes_only_what_ran_out_of_time(toy):
    Path("gate").touch()
    Path("toy.toml").write_text(f"{CONFIG}timeout = 1.5")
    assert [row["status"] for row in rows(toy(RUN))].count("timeout") == 1
    Path("gate").unlink()
    assert (toy(RUN).exit_code, built()) == (1, [0, 1, 2, 3, 4])
    Path("toy.toml").write_text(f"{CONFIG}timeout = 60")
    assert (toy(RUN).exit_code, built()) == (0, [0, 1, 2, 3, 3, 4])


def test_an_upgrade_is_told_and_the_old_results_stay(toy):
    toy(RUN)
    for path in Path("out/cells").iterdir():  # as an earlier release has written them
        record = json.loads(path.read_text())
        record |= {"key": f"old{record['key']}", "digests": ["0" * 16, *record["digests"][1:]]}
        del record["kind"], record["error"]
        path.with_stem(record["key"]).write_text(json.dumps(record))
        path.unlink()
    manifest = json.loads(Path("out/experiment.json").read_text())
    Path("out/experiment.json").write_text(json.dumps(manifest | {"cells": [f"old{key}" for key in manifest["cells"]]}))
    Path("gate").touch()
    run = start()
    assert run.stderr.readline() == "5 finished cell(s) will be solved again, because rfbench has changed since.\n"
    wait_until(lambda: len(list(Path("out/cells").glob("*.json"))) == 8)
    run.kill()
    run.communicate()
    assert "3 of 5" in toy("report out").stderr
    assert "5 of 5 finished cells converged" in Path("out/report.html").read_text()
    Path("gate").unlink()
    assert ("2 finished cell(s)" in toy(RUN).stderr, toy("report out").stderr) == (True, "")
    Path("toy.py").write_text(f"{PLUGIN}# edited")
    assert "because toy.py changed" in toy(RUN).stderr


def test_a_cluster_without_workers_says_so_at_once(toy):
    from distributed import LocalCluster

    with LocalCluster(n_workers=0, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        run = start(f"run --config toy.toml --scheduler {cluster.scheduler_address}")
        assert "has no workers" in run.stderr.readline()
        cluster.scale(1)
        assert (run.communicate()[1].count("has no workers"), run.returncode) == (0, 0)
