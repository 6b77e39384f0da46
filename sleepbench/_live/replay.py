"""Plays a recording as the lines of text that a sensor would send, to this computer alone."""

import re
import select
import socket
import time
from collections.abc import Callable
from contextlib import ExitStack

import numpy as np

from sleepbench._core.errors import InputError
from sleepbench._core.recording import Recording, file_name_of
from sleepbench._core.signal import Signal

HOST = "127.0.0.1"
_TICK_S = 0.02
_ROWS_AT_ONCE = 4096
# pyserial discards whatever arrives while it opens a port, which would be the header.
_OPENING_S = 0.3
_STALLED_S = 30.0


class Rows:
    """A recording as rows at its fastest channel's rate. Slower channels repeat each sample."""

    def __init__(self, recording: Recording) -> None:
        self.signals = [signal for signal in recording.signals if signal.values.size]
        if not self.signals:
            raise InputError(f"{file_name_of(recording)} holds no signals to play")
        self.fs = max(signal.fs for signal in self.signals)
        self.count = round(recording.duration_s * self.fs)
        self.header = ",".join(["time_s", *map(_heading, self.signals)]).encode() + b"\n"

    def text(self, first: int, stop: int) -> bytes:
        """The rows from `first` to before `stop`. A missing sample is an empty cell."""
        times_s = np.arange(first, stop) / self.fs
        table = np.column_stack([times_s, *(_held(signal, times_s) for signal in self.signals)])
        row = "%.14g" + ",%.9g" * len(self.signals) + "\n"
        return (row * len(table) % tuple(table.ravel().tolist())).replace("nan", "").encode()


def _heading(signal: Signal) -> str:
    """Without what would split a cell or a line."""
    label, unit = (
        re.sub(r'[\s,;"\x00-\x1f]+', " ", text).strip() for text in (signal.label, signal.unit)
    )
    label = label or signal.role or "value"
    return f"{label} ({unit})" if unit else label


def _held(signal: Signal, times_s: np.ndarray) -> np.ndarray:
    indices = np.floor(times_s * signal.fs + 1e-6).astype(int)
    return np.where(indices < signal.values.size, signal.values.take(indices, mode="clip"), np.nan)


def listen(port: int) -> socket.socket:
    """Port 0 takes any free one."""
    try:
        return socket.create_server((HOST, port))
    except OSError as error:
        raise InputError(f"cannot listen on {HOST}:{port}: {error.strerror}") from error


def play(
    rows: Rows,
    server: socket.socket,
    speed: float,
    clock: Callable[[], float] = time.monotonic,
) -> None:
    """Send each row when it is due, until the last.

    The clock starts with the first client. Like a sensor's, it then runs on while nobody listens,
    and those rows are lost. A client that reads slowly loses nothing, unless it stalls.
    """
    with ExitStack() as connections:
        clients = _send([connections.enter_context(_accept(server))], rows.header)
        began_s, sent = clock(), 0
        while sent < rows.count:
            due = int(min(rows.count, (clock() - began_s) * speed * rows.fs + 1))
            stop = min(due, sent + _ROWS_AT_ONCE) if clients else due
            if clients and stop > sent:
                clients = _send(clients, rows.text(sent, stop))
            sent = stop
            if select.select([server], [], [], _TICK_S if sent == due else 0)[0]:
                clients += _send([connections.enter_context(_accept(server))], rows.header)


def _accept(server: socket.socket) -> socket.socket:
    client, _ = server.accept()
    client.settimeout(_STALLED_S)
    time.sleep(_OPENING_S)
    return client


def _send(clients: list[socket.socket], content: bytes) -> list[socket.socket]:
    """Returns the clients that are still there."""
    remaining = []
    for client in clients:
        try:
            client.sendall(content)
            remaining.append(client)
        except OSError:
            client.close()
    return remaining
