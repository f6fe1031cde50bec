"""Where solver processes come from.

Multiprocessing's own fork server is reached through a file in the temporary folder, and is lost for good when that is
cleaned. It also runs the main script again in each process. This one is reached through an inherited socket.
"""

import atexit
import json
import multiprocessing
import os
import socket
import subprocess
import sys
import threading
from multiprocessing.connection import Connection

_PROGRAM = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    "from sojourn_service.pool.preload import main; main(int(sys.argv[2]))"
)
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_KEEP_FREED_MEMORY = {"MALLOC_MMAP_THRESHOLD_": str(16 * 2**20), "MALLOC_TRIM_THRESHOLD_": str(32 * 2**20)}
"""Otherwise glibc hands NumPy's temporary arrays back to the kernel, and each solve faults their pages in again."""


class ForkServer:
    """The process that forks solver processes. It is started when first needed, and again if it has died."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._running: tuple[subprocess.Popen[bytes], socket.socket] | None = None
        self._lifeline: tuple[int, int] | None = None
        """A pipe that nobody writes to. Its end tells the solver processes that the server has died."""

    def launch(self) -> socket.socket:
        """Have it running, without waiting until it has loaded. Returns the socket that it listens to."""
        with self._lock:
            if self._running is None or self._running[0].poll() is not None:
                self.close()
                self._lifeline = self._lifeline or os.pipe()
                ours, theirs = socket.socketpair()
                with ours, theirs:
                    process = subprocess.Popen(
                        [sys.executable, "-c", _PROGRAM, json.dumps(sys.path, default=str), str(theirs.fileno())],
                        stdin=self._lifeline[0],
                        pass_fds=[theirs.fileno()],
                        env=_KEEP_FREED_MEMORY | dict(os.environ) | _ONE_THREAD,
                        process_group=0,  # Ctrl-C and a SIGTERM to the group are for the server, which drains.
                    )
                    self._running = process, ours.dup()
            return self._running[1]

    def fork(self) -> Connection:
        """The connection to a new solver process."""
        ours, theirs = socket.socketpair()
        with ours, theirs, self._lock:
            socket.send_fds(self.launch(), [b"."], [theirs.fileno()])
            ours.setblocking(True)
            return Connection(ours.detach())

    def close(self) -> None:
        """End it. The solver processes that it has made go on."""
        with self._lock:
            if self._running is not None:
                (process, requests), self._running = self._running, None
                requests.close()
                process.kill()
                process.wait()


FORK_SERVER = ForkServer()
atexit.register(FORK_SERVER.close)


def new_process() -> Connection:
    """The connection to a new process that runs `child.serve`."""
    if hasattr(os, "fork"):
        return FORK_SERVER.fork()
    from sojourn_service.pool.child import serve_spawned

    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    with theirs:
        context.Process(target=serve_spawned, args=(theirs,), daemon=True).start()
    return ours
