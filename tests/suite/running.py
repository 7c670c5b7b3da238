"""A problem that logs its builds, and what it takes to watch a run from outside."""

import json
import signal
import subprocess
import sys
import time
from pathlib import Path

import psutil

# Each build leaves a line in a log, so a test can see what was done, and done twice.
PLUGIN = """
import os, signal, time
from pathlib import Path
import numpy as np
from rfbench import Problem

HERE = Path(__file__).parent

def build(seed=0, fault="none"):
    with (HERE / "log").open("a") as log:
        print(seed, file=log)
    print("chatter")
    while seed == 3 and (HERE / "gate").exists():
        time.sleep(0.02)
    if seed == 1 and fault == "raise":
        1 / 0
    if seed == 1 and fault == "hang":
        time.sleep(600)
    if seed == 1 and fault == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    if seed == 1 and fault == "host":
        os.kill(os.getppid(), signal.SIGKILL)
    rng = np.random.default_rng(seed)
    return Problem(rng.standard_normal((8, 20)), rng.standard_normal(8))
"""
CONFIG = 'problems = ["toy.py"]\nseeds = [0, 1, 2, 3, 4]\nsigma_ratios = [0.1]\nmethods = ["illinois"]\n'
RUN = "run --jobs 1 --config toy.toml --out out --format json"


def rows(result):
    return [{**row, "seconds": None} for row in json.loads(result.stdout)]


def built():
    return sorted(map(int, Path("log").read_text().split())) if Path("log").exists() else []


def _heed_ctrl_c():
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])


def start(line=RUN):
    """A shell's background job ignores Ctrl-C, and the run would inherit that."""
    command = [sys.executable, "-m", "rfbench", *line.split()]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, preexec_fn=_heed_ctrl_c)


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
