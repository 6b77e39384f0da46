import pytest

from sleepbench import InputError
from sleepbench._datasets.challenge import read_answers


def test_each_letter_is_a_minute(write):
    labels = read_answers(write("answers", "x01\n 0 " + "N" * 60 + "\n 1 AN\n"))["x01"]
    assert (labels.size, labels.argmax(), labels.sum()) == (62, 60, 1)


@pytest.mark.parametrize("text", ["", "x01\n 0 NA\n 1 AN\n"])
def test_no_answers_or_a_short_hour_is_refused(write, text):
    with pytest.raises(InputError, match="answers"):
        read_answers(write("answers", text))
