"""The main loop of a worker's child process."""

import os
import pickle
import subprocess
import sys
import traceback
from collections.abc import Callable
from typing import IO, Any

from rfbench.solver.inner.engines import kernels
from rfbench.solver.model.errors import InputError, fault_message
from rfbench.suite.model.bundled import code_digest

LOAD, READY, OTHER_CODE, INTERIM = b"?", b"!", "other code", "interim"


def send(message: object, pipe: IO[bytes]) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def serve(lifeline: int) -> None:
    """`lifeline` is a pipe that the parent holds open for as long as it lives."""
    if os.name == "posix":
        # A thread of our own could not act while C code holds the interpreter's lock, so a shell kills the group.
        quiet = subprocess.DEVNULL
        subprocess.Popen(["/bin/sh", "-c", "read line; kill -s KILL 0"], stdin=lifeline, stdout=quiet, stderr=quiet)
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a plug-in prints goes to stderr, not into the replies
    kernels.start_numba()
    if requests.read(len(LOAD)) != LOAD:
        return
    kernels.load_all()  # compiling them, on first use, must not count against a cell's timeout
    own_code = code_digest()
    replies.write(READY)
    replies.flush()
    while requests.peek(1):
        code, task = pickle.load(requests)
        reply = _done(task, lambda value: send((INTERIM, value), replies)) if code == own_code else (OTHER_CODE,)
        sys.stdout.flush()
        send(reply, replies)


def _done(task: bytes, keep: Callable[[object], None]) -> tuple[Any, ...]:
    """No status and the result, or the arguments of `CallFailed`."""
    try:
        return None, pickle.loads(task)(keep)
    except (InputError, MemoryError) as error:
        return "error", str(error) or "out of memory"
    except Exception as error:
        return "error", fault_message(error), traceback.format_exc()
