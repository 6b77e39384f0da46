"""The parameters of an alignment."""

from dataclasses import dataclass

from sleepbench._core.errors import InputError
from sleepbench._core.params import Params, param


@dataclass(frozen=True)
class SyncParams(Params):
    """Benistant (2016) tracked the lag in 60 s windows at 100 points through the night."""

    channel: str = param("auto", 'What to align on: "auto", "beats", a role or a label')
    window_s: float = param(
        60.0,
        "Window in which the lag is tracked; four times this for SpO2 and pulse (ours)",
        unit="s",
        low=10,
        high=1800,
    )
    points: int = param(100, "Most windows in which the lag is tracked", low=5, high=2000)
    max_drift_ppm: float = param(1500.0, "Largest drift sought (ours)", unit="ppm", low=0, high=5e3)
    nudge_s: float = param(0.0, "Added to the offset by hand", unit="s", low=-3600, high=3600)
    clock: str = param(
        "signals",
        'Where the offset comes from: the "signals", the "same" clock in both files, their start '
        '"stamps", or the "offset" in offset_s',
        choices=("signals", "same", "stamps", "offset"),
    )
    offset_s: float = param(
        0.0,
        "How long after the reference the device began, if known; any value but 0 ends the search",
        unit="s",
        low=-1e7,
        high=1e7,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.offset_s and self.clock in ("same", "stamps"):
            raise InputError(f"give offset_s or clock={self.clock}, not both")
