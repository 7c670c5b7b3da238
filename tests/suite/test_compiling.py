"""What a user is told while the solver is compiled, and when that is done again."""

import shutil
import subprocess
import sys
from pathlib import Path

import rfbench
from tests.suite.running import start

KERNEL = """
from rfbench.solver.inner.engines.compiled import kernel

@kernel("f8(f8)")
def double(x):
    return 2 * x

assert double(2) == 4
"""


def said_by(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, check=True).stderr


def test_a_cold_run_compiles_once_and_a_warm_one_is_silent(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    for count in (1, 0):
        run = start("run --problem jitter --loss ls --jobs 3")
        assert (run.communicate()[1].count("compiling"), run.returncode) == (count, 0)


def test_a_change_to_the_options_of_all_kernels_is_noticed(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(Path(rfbench.__file__).parent, "rfbench", ignore=shutil.ignore_patterns("__pycache__"))
    Path("double.py").write_text(KERNEL)
    assert ["compiling" in said_by("double.py") for _ in range(2)] == [True, False]
    with Path("rfbench/solver/inner/engines/compiled.py").open("a") as file:
        file.write("_OPTIONS['fastmath'] = False\n")
    assert "compiling" in said_by("double.py")


def test_a_cache_that_cannot_be_written_is_told(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("double.py").write_text(KERNEL)
    Path("__pycache__").touch()  # a file in a folder's place stops even root
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "__pycache__"))
    assert said_by("double.py").count("NUMBA_CACHE_DIR") == 1
