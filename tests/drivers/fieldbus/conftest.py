import os
import select
import socket
import threading
from contextlib import suppress

import pytest


class Relay:
    """Copies bytes between pairs of descriptors on a thread, as a cable does."""

    def __init__(self):
        self.peers = {}
        self._stopped = threading.Event()
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stopped.set()
        self._thread.join()

    def _run(self):
        while not self._stopped.is_set():
            for end in select.select(self.watched(), [], [], 0.01)[0]:
                with suppress(OSError, KeyError):
                    self.carry(end)

    def watched(self):
        return list(self.peers)


class SerialCable(Relay):
    """Two serial ports. Bytes arrive only while both are set to the same baud rate, and as noise otherwise."""

    def __init__(self):
        super().__init__()
        termios, tty = pytest.importorskip("termios"), pytest.importorskip("tty")
        (one, near), (other, far) = os.openpty(), os.openpty()
        for port in (near, far):
            tty.setraw(port)
        self.near, self.far = os.ttyname(near), os.ttyname(far)
        self.peers = {one: other, other: one}
        self.descriptors = (one, near, other, far)
        self._matched = lambda: termios.tcgetattr(near)[4] == termios.tcgetattr(far)[4]

    def carry(self, end):
        data = os.read(end, 4096)
        os.write(self.peers[end], data if self._matched() else b"\xf8" * len(data))


class NetworkCable(Relay):
    """A way to `target` that can be cut so that the far end never learns of it."""

    def __init__(self):
        super().__init__()
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.port = self.listener.getsockname()[1]
        self.target = None
        self.sockets = [self.listener]

    def cut(self):
        self.peers = {}

    def watched(self):
        return [self.listener, *self.peers]

    def carry(self, end):
        if end is self.listener:
            near, far = end.accept()[0], socket.create_connection(("127.0.0.1", self.target))
            self.sockets += [near, far]
            self.peers |= {near: far, far: near}
        elif data := end.recv(65536):
            self.peers[end].sendall(data)
        else:
            self.peers.pop(end).shutdown(socket.SHUT_WR)


@pytest.fixture
def serial_cable():
    with SerialCable() as cable:
        yield cable
    for descriptor in cable.descriptors:
        os.close(descriptor)


@pytest.fixture
def network_cable():
    with NetworkCable() as cable:
        yield cable
    for each in cable.sockets:
        each.close()
