"""One address in front of a Redis, as a proxy or a DNS name is, on a link that can be slowed."""

import contextlib
import socket
import threading
import time


class Relay:
    """New connections go to `port` as it is then. Those that are open stay where they are."""

    def __init__(self, port):
        self.port, self.bytes_per_second = port, float("inf")
        self._listener = socket.create_server(("127.0.0.1", 0))
        self.address = f"127.0.0.1:{self._listener.getsockname()[1]}"
        threading.Thread(target=self._accept, daemon=True).start()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                threading.Thread(target=self._connect, args=self._listener.accept()[:1], daemon=True).start()

    def _connect(self, caller):
        with caller, contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self.port)) as redis:
            back = threading.Thread(target=self._copy, args=(redis, caller), daemon=True)
            back.start()
            self._copy(caller, redis)
            back.join()

    def _copy(self, source, target):
        with contextlib.suppress(OSError):
            target.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while data := source.recv(2**16):
                target.sendall(data)
                time.sleep(len(data) / self.bytes_per_second)
        with contextlib.suppress(OSError):
            target.shutdown(socket.SHUT_RDWR)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with self._listener, contextlib.suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
