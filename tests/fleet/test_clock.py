import re
from http.client import HTTPMessage
from statistics import median

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bridge.fleet.client import Reply
from bridge.fleet.clock import Offset, against_median, offset_of

NOON = 784111777  # RFC 9110's example of a date
SLACK = 1e-5
delays = st.floats(0.001, 0.2)
offsets = st.floats(-0.1, 0.1) | st.floats(-1e8, 1e8)


def reply(took_s, **headers):
    message = HTTPMessage()
    for name, value in headers.items():
        message[name] = value
    return Reply(200, message, b"", NOON, took_s)


@given(st.lists(st.tuples(offsets, delays, delays, delays), min_size=2, max_size=6), st.sampled_from([0, 1]))
def test_the_true_offset_from_the_median_is_within_what_is_shown_however_the_delay_is_shared(fleet, slow_s):
    measured = {
        number: offset_of(
            reply(there + work + back + slow_s, Clock=f"{NOON + ahead + there} {NOON + ahead + there + work}")
        )
        for number, (ahead, there, work, back) in enumerate(fleet)
    }
    for number, offset in against_median(measured).items():
        true = fleet[number][0] - median(each[0] for each in fleet)
        figure, doubt, unit = re.fullmatch(r"(\S+) ±(\S+) (m?s)", offset.text).groups()
        scale = 0.001 if unit == "ms" else 1
        assert abs(float(figure) * scale - true) <= float(doubt) * scale + SLACK
        assert not offset.beyond(abs(true) + SLACK)


def test_older_releases_do_not_hide_that_two_clocks_are_apart():
    found = against_median({"a": Offset(0, 0), "b": Offset(0.2, 0), "c": Offset(0.3, 0.5), "d": Offset(0.3, 0.5)})
    assert [each.text for each in found.values()] == ["-100 ±1 ms", "+100 ±1 ms", "+0.2 ±0.5 s", "+0.2 ±0.5 s"]


def test_the_time_that_the_controller_took_is_no_doubt():
    """RFC 5905: the offset is ((T2 - T1) + (T3 - T4)) / 2, and the delay (T4 - T1) - (T3 - T2)."""
    found = offset_of(reply(0.504, Clock=f"{NOON + 3.002} {NOON + 3.502}"))
    assert found == pytest.approx((3, 0.002), abs=SLACK)


def test_an_older_releases_date_is_good_to_a_second():
    assert offset_of(reply(0, Date="Sun, 06 Nov 1994 08:49:47 GMT")) == pytest.approx((10.5, 0.5), abs=SLACK)


@pytest.mark.parametrize("stamp", ["", "1", "nan nan", "inf inf", "1e300 1e300", f"{NOON} {NOON + 9}"])
def test_a_time_that_cannot_be_is_none(stamp):
    assert offset_of(reply(0.1, Clock=stamp)) is None


@pytest.mark.parametrize(
    ("offset", "text"),
    [((0.0123, 0.0012), "+12 ±2 ms"), ((-0.0002, 0.0003), "0 ±1 ms"), ((-3.214, 0.51), "-3.2 ±0.6 s")],
)
def test_no_digit_is_finer_than_the_doubt(offset, text):
    assert Offset(*offset).text == text
