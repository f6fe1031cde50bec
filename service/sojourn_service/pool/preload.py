"""The fork server. It loads the solvers once, so that every solver process is born ready, also a replacement."""

import logging
import os
import signal
import socket
from multiprocessing.connection import Connection
from typing import NoReturn

from sojourn_service.pool import child

log = logging.getLogger(__name__)


def _live(descriptor: int) -> NoReturn:
    try:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        child.serve(Connection(descriptor), lambda: os.read(0, 1))
    except BaseException:
        log.exception("A solver process failed outside a solve.")
    finally:
        os._exit(0)


def main(descriptor: int) -> NoReturn:
    """Fork a solver process for each connection that comes over this socket. Standard input ends with the server."""
    child.load()
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)  # So the kernel reaps them.
    requests = socket.socket(fileno=descriptor)
    while connections := socket.recv_fds(requests, 1, 1)[1]:
        if os.fork() == 0:
            requests.close()
            _live(connections[0])
        os.close(connections[0])
    os._exit(0)
