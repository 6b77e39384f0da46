"""Downloads a data set, and checks the files at hand. The only code that uses the network."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from email.utils import mktime_tz, parsedate_tz
from pathlib import Path

from sleepbench._core.errors import InputError
from sleepbench._datasets.manifest import Manifest
from sleepbench._io.output import sha256, whole

_FAILURES_IN_A_ROW = 3
_TIMEOUT_S = 30
_LONGEST_WAIT_S = 120
_NO_SUCH_FILE = (404, 410)


def verify(manifest: Manifest, folder: Path) -> dict[str, str]:
    """Each listed file's state: good, absent or damaged."""
    return {name: _state(folder / name, checksum) for name, checksum in manifest.files.items()}


def _state(path: Path, checksum: str) -> str:
    if not path.is_file():
        return "absent"
    return "good" if sha256(path) == checksum else "damaged"


def default_files(manifest: Manifest) -> list[str]:
    """The files that a plain `data fetch` brings."""
    return wanted_files(manifest, None) if manifest.url else []


def wanted_files(manifest: Manifest, waveforms: bool | None) -> list[str]:
    """All files, or all but the signals; with None, the signals that the manifest asks for."""
    # A set with no annotations is of no use without its signals.
    if waveforms or (waveforms is None and not any(e.annotations for e in manifest.records)):
        return list(manifest.files)
    chosen = manifest.default_signals if waveforms is None else ()
    large = {name for entry in manifest.records for name in manifest.waveforms(entry)}
    large -= {n for e in manifest.records if e.name in chosen for n in manifest.waveforms(e)}
    return [name for name in manifest.files if name not in large]


def still_needed(manifest: Manifest, folder: Path, names: list[str]) -> list[str]:
    """Those of `names` that are absent or damaged. The set must have a download address."""
    if not manifest.url:
        where = f"; get it from {manifest.homepage}" if manifest.homepage else ""
        raise InputError(f"{manifest.name} has no download address{where}, and put it in {folder}")
    return [name for name in names if _state(folder / name, manifest.files[name]) != "good"]


def fetch(
    manifest: Manifest,
    folder: Path,
    names: list[str],
    retries: int,
    on_file: Callable[[], None] = lambda: None,
    on_wait: Callable[[float], None] = lambda _: None,
) -> dict[str, str]:
    """Download `names` into `folder`, and give the cause of each failure.

    `on_wait` gets the seconds of each pause that the server asks for.
    """
    server, failures = _Server(retries, on_wait), {}
    for name in names:
        if cause := server.get(manifest.address(name), folder / name, manifest.files[name]):
            failures[name] = cause
        on_file()
    return failures


@dataclass
class _Server:
    """Remembers from file to file whether a server is failing, or has asked for a pause."""

    retries: int
    on_wait: Callable[[float], None]
    failures_in_a_row: int = 0
    asked_wait_s: float = 0

    def get(self, url: str, target: Path, checksum: str) -> str:
        """Download one file. Gives the cause of a failure, or else an empty text."""
        if self.failures_in_a_row >= _FAILURES_IN_A_ROW:
            return "not tried, as the server keeps failing"
        for attempt in range(self.retries + 1):
            if self.asked_wait_s > _LONGEST_WAIT_S:
                return f"the server asks us to come back in {self.asked_wait_s / 60:.0f} minutes"
            self._pause(attempt)
            try:
                _download(url, target, checksum)
                cause, server_failed = "", False
                break
            except InputError as error:
                cause, server_failed = str(error), False
            except OSError as error:  # requests' errors are OSErrors
                reply = getattr(error, "response", None)
                if reply is not None and reply.status_code in _NO_SUCH_FILE:
                    cause, server_failed = f"there is no such file at {url}", False
                    break
                cause, server_failed = str(error), True
                if reply is not None:
                    self.asked_wait_s = _seconds_until(reply.headers.get("Retry-After", ""))
        self.failures_in_a_row = self.failures_in_a_row + 1 if server_failed else 0
        return cause

    def _pause(self, attempt: int) -> None:
        if self.asked_wait_s:
            self.on_wait(self.asked_wait_s)
        if wait_s := self.asked_wait_s or min(attempt, 10):
            time.sleep(wait_s)
        self.asked_wait_s = 0


def _download(url: str, target: Path, checksum: str) -> None:
    """Not `pooch.retrieve`, whose files only their owner can read."""
    import pooch

    with whole(target) as draft:
        pooch.HTTPDownloader(timeout=_TIMEOUT_S)(url, str(draft), None)
        if sha256(draft) != checksum:
            raise InputError("its checksum is wrong")


def _seconds_until(retry_after: str) -> float:
    """The header holds seconds or a date. Anything else asks for no pause."""
    if retry_after.strip().isdecimal():
        return float(retry_after)
    try:
        date = parsedate_tz(retry_after)
        return max(0, mktime_tz(date) - time.time()) if date else 0
    except (ValueError, OverflowError):
        return 0
