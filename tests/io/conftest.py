"""Options that the sample files need."""

from importlib.util import find_spec

import pytest
from format_samples import BMP180

from sleepbench import ReadParams


@pytest.fixture
def params(write):
    calibration = write(
        "bmp.txt", "\n".join(f"{k.upper()} = {v}" for k, v in BMP180._asdict().items())
    )
    return ReadParams(calibration=str(calibration), oversampling=0)


@pytest.fixture(params=["save_with_pyedflib", "save_plain"])
def edf_writer(request, monkeypatch):
    """Runs a test with each way of saving EDF+, and gives that function's name."""
    if request.param == "save_plain":
        monkeypatch.setattr("sleepbench._io.edf.writer.find_spec", lambda _: None)
    elif not find_spec("pyedflib"):
        pytest.skip("needs pyedflib")
    return request.param
