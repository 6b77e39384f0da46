"""Downloads a data set, and checks the files at hand. The only code that uses the network."""

from collections.abc import Callable
from pathlib import Path

from sleepbench._core.errors import InputError
from sleepbench._datasets.manifest import Manifest
from sleepbench._io.output import sha256

_FAILURES_IN_A_ROW = 3
_TIMEOUT_S = 30


def verify(manifest: Manifest, folder: Path) -> dict[str, str]:
    """Each listed file's state: good, absent or damaged."""
    return {name: _state(folder / name, checksum) for name, checksum in manifest.files.items()}


def _state(path: Path, checksum: str) -> str:
    if not path.is_file():
        return "absent"
    return "good" if sha256(path) == checksum else "damaged"


def wanted_files(manifest: Manifest, waveforms: bool) -> list[str]:
    large = {name for entry in manifest.records for name in manifest.waveforms(entry)}
    return [name for name in manifest.files if waveforms or name not in large]


def fetch(
    manifest: Manifest,
    folder: Path,
    names: list[str],
    retries: int,
    on_file: Callable[[], None] = lambda: None,
) -> dict[str, str]:
    """Download those of `names` that are absent or damaged. Gives the cause of each failure.

    pooch writes to a temporary file and moves it into place only if its checksum is right.
    """
    import pooch

    if not manifest.url:
        where = f"; get it from {manifest.homepage}" if manifest.homepage else ""
        raise InputError(f"{manifest.name} has no download address{where}, and put it in {folder}")
    pooch.get_logger().setLevel("WARNING")
    urls = {name: manifest.address(name) for name in names}
    store = pooch.Pooch(folder, manifest.url, dict(manifest.files), urls, retry_if_failed=retries)
    failures: dict[str, str] = {}
    in_a_row = 0
    for name in names:
        if in_a_row >= _FAILURES_IN_A_ROW:
            if _state(folder / name, manifest.files[name]) != "good":
                failures[name] = "not tried, as the server keeps failing"
            continue
        try:
            store.fetch(name, downloader=pooch.HTTPDownloader(timeout=_TIMEOUT_S))
            in_a_row = 0
        except (OSError, ValueError) as error:  # requests' errors are OSErrors
            wrong_content = "does not match the known hash" in str(error)
            failures[name] = "its checksum is wrong" if wrong_content else str(error)
            in_a_row += 1
        on_file()
    return failures
