"""Do drops in pulse amplitude (DAP) come at the end of apneas more often than before them?

Gil, Vergara and Laguna, Biomedical Signal Processing and Control 3 (2008) 267–277.
"""

import numpy as np
import pandas as pd

from sleepbench._core.arrays import holds_any
from sleepbench._core.errors import InputError
from sleepbench._core.events import count_overlaps, edges_s

# Seconds before and after the apnea's end. The study gives (3, 8); the others are ours.
WINDOWS_S = ((0.0, 5.0), (3.0, 8.0), (5.0, 10.0), (5.0, 15.0))
_APART_S = 30.0


def dap_around_apneas(
    apneas: pd.DataFrame,
    daps: pd.DataFrame,
    ppg_artefacts: pd.DataFrame,
    flow_artefacts: pd.DataFrame,
    window_s: tuple[float, float],
) -> pd.DataFrame:
    """The apneas that can be judged, with whether a DAP begins `before` each and `late` in it.

    The late window runs from `window_s[0]` before the apnea's end to `window_s[1]` after it. The
    other is as long and ends at the onset. A DAP counts where it begins (ours), so that one long
    drop cannot fill both. Left out are apneas within 30 s of another, apneas with a PPG artefact
    in or between their windows, and DAPs that overlap a flow artefact.
    """
    lead_s, lag_s = window_s
    length_s = lead_s + lag_s
    if not (min(window_s) >= 0 and 0 < length_s < np.inf):
        raise InputError(
            f"a window needs seconds before and after the apnea's end, not {lead_s} and {lag_s}"
        )
    apneas = apneas.sort_values("onset_s", kind="stable")
    onsets_s, ends_s = edges_s(apneas)
    first_s = onsets_s - length_s
    alone = count_overlaps(onsets_s - _APART_S - 1e-6, ends_s + _APART_S + 1e-6, apneas) == 1
    keep = alone & (first_s >= 0) & (count_overlaps(first_s, ends_s + lag_s, ppg_artefacts) == 0)
    dap_onsets_s, dap_ends_s = edges_s(daps)
    clean_s = np.sort(dap_onsets_s[count_overlaps(dap_onsets_s, dap_ends_s, flow_artefacts) == 0])
    return apneas.assign(
        before=holds_any(first_s, onsets_s, clean_s),
        late=holds_any(ends_s - lead_s, ends_s + lag_s, clean_s),
    )[keep].reset_index(drop=True)
