"""Solving cells in a child process, so that a hang or a crash costs one cell, and BLAS has one thread."""

import os
import pickle
import queue
import subprocess
import sys
import threading
import traceback
from contextlib import suppress
from typing import IO

from rfbench.solver.inner import kernels
from rfbench.solver.model.errors import InputError, fault_message
from rfbench.suite.cell import Cell, Record, solve_cell

_THREAD_SETTINGS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


class Worker:
    """The parent's handle. The child starts on first use, and again after it has died."""

    def __init__(self) -> None:
        self._child: subprocess.Popen[bytes] | None = None
        self._retired = False

    def solve(self, cell: Cell) -> Record:
        child = self._child = self._child if self._child and self._child.poll() is None else _start()
        if self._retired:  # while the child was starting
            child.kill()
        assert child.stdin
        assert child.stdout
        expired = threading.Event()

        def expire() -> None:
            expired.set()
            child.kill()

        timer = threading.Timer(min(cell.timeout or 0, threading.TIMEOUT_MAX), expire)
        timer.daemon = True
        if cell.timeout:
            timer.start()
        try:
            _send(cell, child.stdin)
            record: Record = pickle.load(child.stdout)  # from our own child, not from a file
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self._close()
            if expired.is_set():
                return cell.record("timeout", f"no result after timeout = {cell.timeout:g} seconds")
            return cell.record("lost", f"the worker process died with exit status {child.returncode}")
        finally:
            timer.cancel()
        if expired.is_set():  # too late to spoil this cell, and it must not spoil the next
            self._close()
        return record

    def retire(self) -> None:
        """Stop for good. Another thread may be waiting in `solve`."""
        self._retired = True
        self._close()

    def _close(self) -> None:
        if child := self._child:
            child.kill()
            child.wait()
            for pipe in filter(None, (child.stdin, child.stdout)):
                with suppress(OSError):
                    pipe.close()


def _start() -> subprocess.Popen[bytes]:
    # With the parent's path, the child imports the very same rfbench.
    environment = os.environ | dict.fromkeys(_THREAD_SETTINGS, "1") | {"PYTHONPATH": os.pathsep.join(sys.path)}
    child = subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=environment,
        start_new_session=True,  # Ctrl-C is the parent's to handle
    )
    assert child.stdout
    child.stdout.read(1)  # wait until it is ready: its imports are no part of a cell's time
    return child


def _send(message: object, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def serve() -> None:
    """The child's main loop."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a plug-in prints goes to stderr, not into the replies
    cells: queue.Queue[Cell] = queue.Queue()

    def listen() -> None:
        """Die with the parent, even in the middle of a cell."""
        try:
            while True:
                cells.put(pickle.load(requests))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    kernels.load_all()  # compiling them, on first use, must not count against a cell's timeout
    replies.write(b"!")
    replies.flush()
    while True:
        cell = cells.get()
        try:
            record = solve_cell(cell)
        except (InputError, MemoryError) as error:
            record = cell.record("error", str(error) or "out of memory")
        except Exception as error:
            record = cell.record("error", fault_message(error), traceback=traceback.format_exc())
        sys.stdout.flush()
        _send(record, replies)
