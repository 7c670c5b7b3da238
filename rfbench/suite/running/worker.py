"""Running plug-ins in a child process, so that a hang or a crash costs one cell, and BLAS has one thread."""

import math
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from rfbench.suite.running.child import INTERIM, LOAD, OTHER_CODE, READY, send

_THREAD_SETTINGS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_LOOK = 0.1  # seconds between two looks at the clock and at the child
_FIRST_LOAD, _LOADED = threading.Lock(), threading.Event()


class CallFailed(Exception):
    """Its arguments are a status out of `FAILURES`, a message, and for a fault of ours the traceback."""


class OtherCodeError(Exception):
    """The child runs another version of rfbench than the one that asks."""


class Worker:
    """The parent's handle. The child starts on first use, and again after it has died."""

    def __init__(self) -> None:
        self._child: _Child | None = None
        self._retired = False
        self.interim: Any = None  # the last thing that the latest call has kept

    def call(
        self, code: str, task: bytes, timeout: float | None, is_cancelled: Callable[[], bool] = lambda: False
    ) -> Any:
        """`task` is a pickled function, which only a child with the digest `code` opens.

        Its one argument is a function that takes an interim result.
        """
        self.interim = None
        if not (self._child and self._child.process.poll() is None):
            self._close()
            self._child = _Child()
        child, watch = self._child, _Watch(self._child, lambda: self._retired or is_cancelled())
        try:
            child.wait_until_ready()
            watch.deadline = time.monotonic() + (timeout or math.inf)  # the child's imports are no part of it
            child.ask((code, task))
            while (answer := child.answer())[0] == INTERIM:
                self.interim = answer[1]
            status, *reply = answer
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self._close()
            if watch.expired:
                raise CallFailed("timeout", f"no result after timeout = {timeout:g} seconds") from None
            raise CallFailed("lost", f"the worker process died with exit status {child.process.returncode}") from None
        finally:
            watch.stop()
        if status == OTHER_CODE:
            self._close()  # a new one will find the repaired files
            raise OtherCodeError
        if status:
            raise CallFailed(status, *reply)
        return reply[0]

    def retire(self) -> None:
        """Stop for good. Another thread may be waiting in `call`."""
        self._retired = True
        self._close()

    def _close(self) -> None:
        if child := self._child:
            child.kill()
            child.close()


class _Child:
    def __init__(self) -> None:
        # With the parent's path, the child imports the very same rfbench.
        environment = os.environ | dict.fromkeys(_THREAD_SETTINGS, "1") | {"PYTHONPATH": os.pathsep.join(sys.path)}
        far_end, near_end = os.pipe()
        self._lifeline, self._ready, self._killed = os.fdopen(near_end, "wb"), False, threading.Lock()
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from rfbench.suite.running.child import serve; serve({far_end})"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=environment,
            pass_fds=[far_end] if os.name == "posix" else [],
            start_new_session=True,  # Ctrl-C is the parent's to handle, and a group of its own can be killed whole
        )
        os.close(far_end)

    def wait_until_ready(self) -> None:
        """The first child loads the solver alone. Should it have to compile, the others then find the cache filled."""
        with _FIRST_LOAD:
            if not _LOADED.is_set():
                self._load()
        if not self._ready:
            self._load()

    def _load(self) -> None:
        assert self.process.stdin
        assert self.process.stdout
        self.process.stdin.write(LOAD)
        self.process.stdin.flush()
        if self.process.stdout.read(len(READY)) != READY:
            raise EOFError
        self._ready = True
        _LOADED.set()

    def ask(self, request: object) -> None:
        assert self.process.stdin
        send(request, self.process.stdin)

    def answer(self) -> Any:
        assert self.process.stdout
        return pickle.load(self.process.stdout)  # from our own child, not from a file

    def kill(self) -> None:
        """With all the processes that it has started, also those that left its group."""
        import psutil

        if self._killed.acquire(blocking=False):  # only once, as its number may go to another process
            with suppress(psutil.Error):
                for process in (
                    psutil.Process(self.process.pid).children(recursive=True) if self.process.poll() is None else []
                ):
                    with suppress(psutil.Error):
                        process.kill()
            with suppress(OSError):
                os.killpg(self.process.pid, signal.SIGKILL) if os.name == "posix" else self.process.kill()
        self.process.wait()

    def close(self) -> None:
        for pipe in filter(None, (self.process.stdin, self.process.stdout, self._lifeline)):
            with suppress(OSError):
                pipe.close()


class _Watch(threading.Thread):
    """Kills a child that is late or no longer wanted. If it has died, its own children could still hold its pipes."""

    def __init__(self, child: _Child, is_cancelled: Callable[[], bool]) -> None:
        super().__init__(daemon=True)
        self._child, self._is_cancelled, self._over = child, is_cancelled, threading.Event()
        self.deadline, self.expired = math.inf, False
        self.start()

    def run(self) -> None:
        while not self._over.wait(_LOOK):
            self.expired = time.monotonic() > self.deadline
            if self.expired or self._is_cancelled() or self._child.process.poll() is not None:
                self._child.kill()
                return

    def stop(self) -> None:
        self._over.set()
        self.join()
