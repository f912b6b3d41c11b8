"""A Python process that performs tasks for this one, over pipes, and can be ended at any time.

`multiprocessing` would not do: it needs a `__main__` guard, and a dask worker may not use it.
"""

import io
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib import import_module, invalidate_caches
from pathlib import Path
from typing import IO, Any

import cloudpickle
import psutil

from mse.running.workers.parcel import Parcel

SECONDS_BETWEEN_LOOKS = 0.1
SECONDS_FROZEN = 30
ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
_START = (
    "import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "from mse.running.workers.child import serve; serve(*sys.argv[1:])"
)


class Ended(Exception):
    """The process has gone. The message says how, as in "exit status 3"."""


class Child:
    """It imports `modules` while it waits for its first task, and ends when this process does."""

    def __init__(self, *modules: str) -> None:
        path = os.pathsep.join(str(Path(each).absolute()) for each in sys.path)
        self._started = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, *modules],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | ONE_THREAD | {"PYTHONPATH": path},
        )
        self._process = psutil.Process(self._started.pid)
        self._replies: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        self._requests: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
        for work in (self._listen, self._speak):
            threading.Thread(target=work, daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._started.poll() is None

    @property
    def memory(self) -> int:
        with suppress(psutil.Error):
            return int(self._process.memory_info().rss)
        return 0

    def perform(self, parcel: Parcel, task: Any, look: Callable[[], None] = lambda: None) -> Any:
        """The task's result. `look` is called often meanwhile, and may raise to end the process."""
        surroundings = Path.cwd(), dict(os.environ), sys.path
        self._requests.put(cloudpickle.dumps((parcel, task, *surroundings)))
        try:
            for kind, *content in map(pickle.loads, self._awaited(look)):
                if kind == "pid":  # On Windows, a virtual environment's python starts another.
                    with suppress(psutil.Error):
                        self._process = psutil.Process(*content)
                elif kind in ("stdout", "stderr"):
                    getattr(sys, kind).write(*content)
                else:
                    break
        except BaseException:
            self.end()
            raise
        if kind == "raised":
            raise content[0] from RuntimeError(f"in a worker:\n{content[1]}")
        return content[0]

    def end(self) -> None:
        """End it, and any program that it has started, such as a step's call to R."""
        with suppress(psutil.Error):
            for process in (self._process, *self._process.children(recursive=True)):
                with suppress(psutil.Error):
                    process.kill()
        self._started.kill()
        self._started.wait()
        self._requests.put(None)

    def _awaited(self, look: Callable[[], None]) -> Iterator[bytes]:
        frozen = 0.0  # counted in looks, since Ctrl-Z stops this process too
        while True:
            try:
                reply = self._replies.get(timeout=SECONDS_BETWEEN_LOOKS)
            except queue.Empty:
                with suppress(psutil.Error):
                    stopped = self._process.status() == psutil.STATUS_STOPPED
                    frozen = frozen + SECONDS_BETWEEN_LOOKS if stopped else 0.0
                if frozen > SECONDS_FROZEN:
                    raise Ended(f"frozen for {SECONDS_FROZEN} seconds") from None
            else:
                if reply is None:
                    raise Ended(_cause(self._started.wait()))
                yield reply
            look()

    def _listen(self) -> None:
        assert self._started.stdout
        with self._started.stdout as pipe:
            for message in _messages(pipe):
                self._replies.put(message)
        self._replies.put(None)

    def _speak(self) -> None:
        assert self._started.stdin
        with suppress(OSError), self._started.stdin as pipe:
            for message in iter(self._requests.get, None):
                _send(pipe, message)


def _cause(status: int) -> str:
    with suppress(ValueError):
        return f"signal {signal.Signals(-status).name}"
    return f"exit status {status}"


def _send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(len(message).to_bytes(8))
    pipe.write(message)
    pipe.flush()


def _messages(pipe: IO[bytes]) -> Iterator[bytes]:
    while (size := int.from_bytes(pipe.read(8))) and len(message := pipe.read(size)) == size:
        yield message


def serve(*modules: str) -> None:
    """The child's own life. The pipes are moved out of the way of users' `print` and `input`."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    waiting: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    sending = threading.Lock()

    def reply(*message: Any) -> None:
        content = cloudpickle.dumps(message)
        with sending, suppress(OSError):
            _send(replies, content)

    def listen() -> None:
        for message in _messages(requests):
            waiting.put(message)
        os._exit(1)

    sys.stdout, sys.stderr = _Relay("stdout", reply), _Relay("stderr", reply)
    reply("pid", os.getpid())
    for module in modules:
        import_module(module)
    threading.Thread(target=listen, daemon=True).start()
    while True:
        request = waiting.get()
        try:
            parcel, task, folder, environment, sys.path[:] = pickle.loads(request)
            os.chdir(folder)
            invalidate_caches()
            os.environ.clear()
            os.environ.update(environment | ONE_THREAD)
            reply("done", parcel.perform(task))
        except BaseException as error:
            told = traceback.format_exc()
            try:
                reply("raised", pickle.loads(cloudpickle.dumps(error)), told)
            except Exception:
                reply("raised", RuntimeError(repr(error)), told)
        os.chdir(sys.prefix)  # Windows cannot delete or rename a folder that a process is in.


class _Relay(io.TextIOBase):
    """What a task prints is printed by the parent, and so reaches a notebook too."""

    def __init__(self, stream: str, reply: Callable[..., None]) -> None:
        self._stream, self._reply = stream, reply

    def write(self, text: str) -> int:
        self._reply(self._stream, str(text))
        return len(text)
