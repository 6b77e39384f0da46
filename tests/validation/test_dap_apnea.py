import pytest

from sleepbench._core.errors import InputError
from sleepbench._core.events import make_events
from sleepbench.validation._dap_apnea import dap_around_apneas


def table(apneas=(100,), daps=(), ppg=(), flow=(), window_s=(3, 8)):
    """Apneas last 20 s, and everything else 4 s."""
    others = (make_events(onsets_s, 4) for onsets_s in (daps, ppg, flow))
    return dap_around_apneas(make_events(apneas, 20), *others, window_s)


@pytest.mark.parametrize(
    ("dap_s", "column"),
    [(88, ""), (89, "before"), (99, "before"), (116, ""), (117, "late"), (127, "late"), (129, "")],
)
def test_a_dap_counts_in_the_window_where_it_begins(dap_s, column):
    row = table(daps=[dap_s]).iloc[0]
    assert (row["before"], row["late"]) == (column == "before", column == "late")


def test_apneas_must_be_more_than_30_s_apart():
    assert table([100, 150, 201]).onset_s.tolist() == [201]


@pytest.mark.parametrize(("artefact_s", "kept"), [(80, 1), (90, 0), (105, 0), (125, 0), (130, 1)])
def test_apneas_on_ppg_artefacts_are_dropped(artefact_s, kept):
    assert len(table(ppg=[artefact_s])) == kept


def test_daps_on_flow_artefacts_are_dropped():
    assert table(daps=[90, 120], flow=[122])[["before", "late"]].to_numpy().tolist() == [[1, 0]]


def test_no_apnea_with_a_whole_window_gives_an_empty_table():
    assert table([5]).empty
    assert table([])["late"].dtype == bool


def test_an_empty_window_is_refused():
    with pytest.raises(InputError, match="window"):
        table(window_s=(0, 0))
