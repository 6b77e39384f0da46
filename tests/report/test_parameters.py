import nbformat
import pytest
from nbformat import v4

from sleepbench import InputError
from sleepbench.report._experiments import assign_parameters


@pytest.fixture
def given(tmp_path):
    def assign(source, text):
        path = tmp_path / "mine.ipynb"
        cell = v4.new_code_cell(source, metadata={"tags": ["parameters"]})
        nbformat.write(v4.new_notebook(cells=[cell]), path)
        return assign_parameters([path], {"x": text}, tmp_path, 1, None)[path]["x"]

    return assign


@pytest.mark.parametrize(
    ("source", "text", "expected"),
    [
        ("x = -1.0", "2", 2.0),
        ("x = -1", "-2", -2),
        ("x = True", "no", False),
        ("x = 'a'", "01", "01"),
        ("x = None", "01", "01"),
        ("x = os.sep", "1", "1"),
        ("x: float = 1.0", "-2.5", -2.5),
        ("x: float = 1", "2.5", 2.5),
        ("x: float | None = None", "2", 2.0),
        ("x: Optional[int] = None", "2", 2),
        ("x: Seconds = 1.0", "2", 2.0),
        ("x: int", "2", 2),
        ("y = x = 1.0", "2", 2.0),
        ("y, x = 'a', -1.0", "2", 2.0),
        ("x = (-1, 1)", "2,3", [2, 3]),
        ("x: list[str] = []", "['a']", ["a"]),
        ("x = {}", "{'a': 1}", {"a": 1}),
    ],
)
def test_a_value_arrives_in_the_declared_type(given, source, text, expected):
    assert repr(given(source, text)) == repr(expected)


@pytest.mark.parametrize("source", ["x = -1.0", "x: int = 1", "x = [1]", "x = {}"])
def test_a_value_of_another_type_is_refused_by_name(given, source):
    with pytest.raises(InputError, match=r"x must be .*'soon'"):
        given(source, "soon")
