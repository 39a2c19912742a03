"""The time on many controllers.

What their chronyd settle on: each one's stratum, whom it follows, and how many days it is ahead.
"""

import re

from tests.support.chrony import ADDRESSES, Site
from tests.support.waiting import wait_until


def test_three_agree_with_no_internet_also_when_a_spare_with_an_old_date_leads_and_when_it_dies(switch, tmp_path):
    with Site(switch, tmp_path) as site:
        site.name()  # so c finds the others only later
        site.boot("c", 3)
        site.boot("b", 2)
        site.name(*ADDRESSES)
        site.settles(b=(10, None, 3), c=(11, "b", 3))
        site.boot("a", -100)
        site.settles(a=(10, None, 3), b=(11, "a", 3), c=(11, "a", 3))
        site.kill("a")
        site.settles(b=(10, None, 3), c=(11, "b", 3))


def test_the_doctor_names_a_clock_that_is_apart_and_one_that_cannot_be_asked(make_board, switch, tmp_path):
    mapping = "web: {listen: 0.0.0.0:8080, token: a-long-enough-token-1}\n"
    mapping += (
        f"controllers: {ADDRESSES}\nchains:\n  - {{name: bar, device: /dev/spidev0.0, chip: WS2812B, pixels: 4}}\n"
    )
    boards = {node: make_board() for node in "ab"}
    for node, board in boards.items():
        switch.connect(board, ADDRESSES[node], gateway=False)
    path = boards["a"].write_mapping(mapping)
    boards["a"].run(path, "--node", "a", "--simulate")

    def doctor_says(words):
        def said():
            return boards["a"].cli("doctor", path, "--node", "a").stdout

        return wait_until(lambda: words in (text := said()) and text, said)

    (tmp_path / "sitecustomize.py").write_text("import time\ntime.time = lambda true=time.time: true() + 8\n")
    boards["b"].run(path, "--node", "b", "--simulate", env={"PYTHONPATH": str(tmp_path)})
    text = doctor_says("warning  the controllers' clocks disagree")
    assert re.search(r"a by -(4|3\.9).* s and b by \+(4|3\.9).* s", text)
    assert "the time of c cannot be compared" in text
