"""A load balancer that gives each request to the next replica."""

import socket
import threading
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import cycle
from socketserver import BaseRequestHandler, ThreadingTCPServer

TLS_HANDSHAKE = b"\x16"


class Balancer(ThreadingTCPServer):
    daemon_threads = True
    request_queue_size = 128

    def __init__(self, ports: Sequence[int]) -> None:
        super().__init__(("127.0.0.1", 0), _Relay)
        self.url = f"http://127.0.0.1:{self.server_address[1]}"
        self.requests: Counter[int] = Counter()
        self._ports, self._turn = cycle(ports), threading.Lock()

    def next_port(self) -> int:
        with self._turn:
            port = next(self._ports)
            self.requests[port] += 1
            return port


@contextmanager
def balancer(ports: Sequence[int]) -> Iterator[Balancer]:
    with Balancer(ports) as server:
        threading.Thread(target=server.serve_forever, args=[0.05]).start()
        try:
            yield server
        finally:
            server.shutdown()


class _Relay(BaseRequestHandler):
    """Has the replica close each connection after one answer, so that a connection is a request."""

    server: Balancer

    def handle(self) -> None:
        start = self.request.recv(65536)
        # TLS cannot be read here, so such a connection stays with one replica.
        if not start.startswith(TLS_HANDSHAKE):
            while b"\r\n\r\n" not in start:
                if not (chunk := self.request.recv(65536)):
                    return
                start += chunk
            if b"\r\nupgrade:" not in start.lower():
                start = start.replace(b"\r\n", b"\r\nConnection: close\r\n", 1)
        with socket.create_connection(("127.0.0.1", self.server.next_port())) as replica:
            replica.sendall(start)
            threading.Thread(target=_copy, args=[self.request, replica], daemon=True).start()
            _copy(replica, self.request)


def _copy(source: socket.socket, sink: socket.socket) -> None:
    with suppress(OSError):
        while chunk := source.recv(65536):
            sink.sendall(chunk)
    with suppress(OSError):
        sink.shutdown(socket.SHUT_WR)
