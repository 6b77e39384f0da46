import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data_dir():
    folder = os.environ.get("SLEEPBENCH_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs real recordings: set SLEEPBENCH_DATA")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def real(data_dir):
    """Gives the path of a real file or folder, and skips the test where it is absent."""

    def find(relative):
        if not (data_dir / relative).exists():
            pytest.skip(f"needs {relative} in SLEEPBENCH_DATA")
        return data_dir / relative

    return find
