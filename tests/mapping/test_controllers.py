import pytest

from tests.support.mappings import errors, load, one_chain


def fleet(above):
    rows = (f"name: c{n}, chip: TC1903A, device: GPIO4, pixels: 4, node: {node}" for n, node in enumerate(NODES))
    return f"{above}\nchains:\n" + "".join(f"  - {{{row}}}\n" for row in rows)


NODES = "East", "west", "stage left"


def test_a_node_is_at_its_local_name_on_the_pages_port_unless_it_is_listed():
    plan = load(fleet("web: 0.0.0.0:81\ncontrollers: {WEST: 'http://Pi-2.show:9000/'}"))
    assert [each[:3] for each in plan.controllers] == [
        ("west", "pi-2.show", 9000),
        ("East", "east.local", 81),
        ("stage left", "", 81),
    ]
    assert plan.for_node("east").controllers == plan.controllers
    assert plan.page.fleet_hosts == ("pi-2.show",)


def test_controllers_that_all_drive_the_same_chains_need_no_node():
    plan = load(one_chain("", above="controllers: {a: 192.168.1.21, b: 192.168.1.22}\n"))
    assert [each.address for each in plan.controllers] == ["192.168.1.21:8080", "192.168.1.22:8080"]
    assert plan.page.local


@pytest.mark.parametrize(
    ("written", "words"),
    [
        ("{wets: pi}", "line 4 has `west`, so spell both the same"),
        ("{east: a, west: b, wets: c}", "write one of stage left"),
        ("{east: a, west: b, stage left: c, wets: d}", "give a chain that `node`"),
        ("{east: pi, west: 'pi:8080'}", "both at pi:8080"),
        *(
            (f"{{east: '{each}'}}", "write its address")
            for each in ("192.168.21", "192.168.1.021", "0x7f", "a@b", "a/b")
        ),
        ("{east: 'pi:65536'}", "write its address"),
        ("{east: }", "is empty"),
        ("{" + ", ".join(f"n{n}: h{n}" for n in range(257)) + "}", "more than 256"),
    ],
    ids=lambda value: value[:30],
)
def test_a_mistake_is_one_error(written, words):
    [error] = errors(fleet(f"controllers: {written}"))
    assert words in error


@pytest.mark.parametrize(
    ("above", "words"),
    [
        ("", "names no other controller"),
        ("controllers: {a: pi-a, b: pi-b}\n", "pages are closed"),
        ("controllers: {a: pi-a, b: pi-b}\nweb: {listen: 0.0.0.0:8080, token: twelve-letters}\n", None),
    ],
)
def test_everywhere_warns_if_it_can_reach_nobody(above, words):
    said = load(one_chain("", above=f"{above}scenes: {{a: {{look: wave, everywhere: true}}}}\n")).warnings
    assert [words in each.message for each in said] == [True] * bool(words)
