"""The relation between two clocks."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sleepbench._core.arrays import Floats
from sleepbench._core.errors import InputError
from sleepbench._core.tabular import Tabular


class AlignmentError(InputError):
    """Two recordings show no common clock. The message starts "cannot be aligned: "."""


class NoMatchError(InputError):
    """Why one pair of channels gives no clock."""


@dataclass(frozen=True, eq=False)
class Alignment(Tabular):
    """t_reference = offset_s + t_device × (1 + drift_ppm / 10⁶), up to the first jump.

    The errors are 95% half-widths from the scatter of the lag, and NaN if unknown; they cannot
    see a constant delay in a sensor. `track` has `time_s` on the device's clock, `lag_s`
    (t_reference - t_device), `fitted_s`, `r` and `used`. From a jump's `time_s` on the device's
    clock, the lag is larger by its `size_s`. `response_lags_s` says by how much the device's slow
    channels respond later than the reference's.
    """

    offset_s: float
    drift_ppm: float
    offset_error_s: float
    drift_error_ppm: float
    basis: str
    correlation: float
    inverted: bool
    track: pd.DataFrame = field(repr=False)
    jumps: pd.DataFrame
    response_lags_s: dict[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def drift_is_measured(self) -> bool:
        """False where `drift_ppm` is 0 only because nothing better is known."""
        return not np.isnan(self.drift_error_ppm)

    def to_frame(self) -> pd.DataFrame:
        """Give the offset, the drift and what they rest on as a table."""
        names = ("offset_s", "offset_error_s", "drift_ppm", "drift_error_ppm", "basis")
        rows = [(name, getattr(self, name)) for name in (*names, "correlation", "inverted")]
        if not self.drift_is_measured:
            rows = [(name, "not measured" if "drift" in name else value) for name, value in rows]
        rows += [("jumps", len(self.jumps)), *(("note", note) for note in self.notes)]
        return pd.DataFrame(rows, columns=["figure", "value"]).set_index("figure")

    def to_reference(self, t_device: ArrayLike) -> Floats:
        """Give `t_device`, seconds on the device's clock, on the reference's, jumps included."""
        times_s = np.asarray(t_device, dtype=float)
        passed = np.searchsorted(self.jumps["time_s"].to_numpy(float), times_s, side="right")
        return np.asarray(self._offsets_s()[passed] + times_s * (1 + self.drift_ppm / 1e6))

    def to_device(self, t_reference: ArrayLike) -> Floats:
        """Give `t_reference` on the device's clock; NaN for a time that this clock skipped."""
        times_s = np.asarray(t_reference, dtype=float)
        edges_s = [-np.inf, *self.jumps["time_s"], np.inf]
        result = np.full(times_s.shape, np.nan)
        for offset_s, start_s, stop_s in zip(self._offsets_s(), edges_s, edges_s[1:], strict=False):
            own_s = (times_s - offset_s) / (1 + self.drift_ppm / 1e6)
            result = np.where((own_s >= start_s) & (own_s < stop_s), own_s, result)
        return result

    def _offsets_s(self) -> Floats:
        return self.offset_s + np.cumsum([0.0, *self.jumps["size_s"]])


def constant_offset(
    offset_s: float,
    basis: str,
    notes: tuple[str, ...] = (),
    error_s: float = np.nan,
    correlation: float = np.nan,
) -> Alignment:
    """An alignment whose lag was not tracked through the night, so that its drift is unknown."""
    track = pd.DataFrame(columns=["time_s", "lag_s", "fitted_s", "r", "used"], dtype=float)
    return Alignment(
        offset_s=offset_s,
        drift_ppm=0.0,
        offset_error_s=error_s,
        drift_error_ppm=np.nan,
        basis=basis,
        correlation=correlation,
        inverted=False,
        track=track.astype({"used": bool}),
        jumps=pd.DataFrame(columns=["time_s", "size_s"], dtype=float),
        notes=notes,
    )
