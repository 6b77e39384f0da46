"""Options that the sample files need."""

import pytest
from format_samples import BMP180

from sleepbench import ReadParams


@pytest.fixture
def params(write):
    calibration = write(
        "bmp.txt", "\n".join(f"{k.upper()} = {v}" for k, v in BMP180._asdict().items())
    )
    return ReadParams(calibration=str(calibration), oversampling=0)
