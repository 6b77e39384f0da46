"""The connection to the one source that the user names."""

import time
from contextlib import suppress
from urllib.parse import urlsplit

import serial

from sleepbench._core.errors import InputError

# pyserial's other schemes search for ports, write files or load classes.
_SCHEMES = ("socket", "rfc2217")
_BLOCK_BYTES = 1 << 16
_POLL_S = 0.02


def check_source(source: str) -> None:
    if "://" not in source:
        return
    with suppress(ValueError):
        parts = urlsplit(source)
        if parts.scheme in _SCHEMES and parts.hostname and parts.port:
            return
    raise InputError(
        f"{source}: the source must be a port such as /dev/ttyUSB0 or COM3, "
        "socket://HOST:PORT or rfc2217://HOST:PORT"
    )


class Link:
    """An open source. Opening and reading raise OSError when it is away."""

    def __init__(self, source: str, baud: int) -> None:
        # A read that waits drops what it has gathered if the link then fails. RFC 2217's handler
        # does not, and gives one byte at a time unless it may wait.
        wait_s = _POLL_S if source.lower().startswith("rfc2217://") else 0
        try:
            self._port = serial.serial_for_url(
                source, baud, timeout=wait_s, exclusive=True, do_not_open=True
            )
            # Opening would discard the first bytes, and the header with them.
            for name in ("reset_input_buffer", "_reset_input_buffer"):
                setattr(self._port, name, lambda: None)
            self._port.open()
        except OSError:
            raise
        except Exception as error:  # such as termios.error, from a port that is just going away
            raise OSError(str(error)) from error

    def read(self) -> bytes:
        """What has come; nothing after a short wait if the source is quiet."""
        if not (chunk := bytes(self._port.read(_BLOCK_BYTES))):
            time.sleep(_POLL_S)
        return chunk

    def close(self) -> None:
        with suppress(OSError):
            self._port.close()
