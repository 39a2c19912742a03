import pickle
from dataclasses import replace

import pytest

from bridge.plan.problems import MappingError
from tests.support.mappings import errors, load, one_chain

TOKENS = ["Zq7xKv93LmWp2Rt8", "Zq7x-Kv93:LmWp/2Rt8", "Zq7xKv93,LmWp2Rt8", "*Zq7xKv93LmWp2Rt8", "Zq7xKv93`LmWp2Rt8" * 4]
KEYS = ["token", "tokn", "Toekn", "password", "web_token"]
JOINS = [": ", ":", "=", " = ", " ", ":\n", ":\n      ", ': "']
PLACES = [
    "web:\n  @\n",
    "web:\n@\n",
    "web: @\n",
    "web: {listen: 8080, @}\n",
    "web: {listen: 8080 @}\n",
    "web:\n  listen: 0.0.0.0:8080\n  @\n",
    "web:\n  listen: 0.0.0.0:8080\n    @\n",
    "web:\n  - @\n",
    "@\n",
    "inputs:\n  @\n",
    "presets:\n  @\n",
    "presets:\n  low: {@}\n",
    "source_clock: 500 MHz\n  @\n",
]


def shown(text):
    try:
        plan = load(text)
    except MappingError as error:
        return str(error)
    return f"{plan.name} {plan.inputs} {plan.mqtt} {plan.warnings} {[(each.name, each.device) for each in plan.chains]}"


def assert_hidden(text):
    said = shown(text)
    assert not any(part in said.lower() for part in ("zq7x", "kv93", "lmwp", "2rt8")), (text, said)


@pytest.mark.parametrize("place", PLACES)
def test_no_slip_shows_the_token(place):
    for slip in (key + join + token for key in KEYS for join in JOINS for token in TOKENS):
        assert_hidden(one_chain("", above=place.replace("@", slip)))


@pytest.mark.parametrize("place", ["web: @", "web: {@}", "web: {listen: @}", "web:\n  pin:@", "web:\n  @: x", "pin:@"])
@pytest.mark.parametrize("token", TOKENS)
def test_nor_does_a_token_without_its_key(place, token):
    assert_hidden(one_chain("", above=place.replace("@", token) + "\n"))


def test_a_token_that_runs_into_a_name_is_cut_off_with_a_warning():
    plan = load(one_chain("", above=f"name: Foyer\n  token:{TOKENS[0]}\n"))
    assert plan.name == "Foyer"
    assert "under `web`" in plan.warnings[0].message


def test_other_mistakes_are_still_quoted():
    found = errors(one_chain("universe: seventeen", above=f"web: {{listen: 10.0.0.500:8080, tokn: {TOKENS[0]}}}\n"))
    assert all(words in "".join(found) for words in ("`10.0.0.500:8080`", "did you mean `token`", "`seventeen`"))


PASTED = "correct-horse-battery"


@pytest.mark.parametrize(
    "text",
    [
        one_chain("").replace("spidev0.0", f"spidev0.0{PASTED}"),
        one_chain("", above=f"looks: {{a: {{clip: {PASTED}}}}}\n"),
    ],
)
def test_a_token_that_is_pasted_into_a_path_goes_no_further(text):
    plan = load(f"web: {{token: {PASTED}}}\n{text}")
    assert "has been pasted" in plan.warnings[0].message
    assert PASTED.encode() not in pickle.dumps(replace(plan, page=None))


def test_a_token_that_is_also_a_name_or_a_real_file_changes_nothing_and_is_warned_of(tmp_path):
    (clip := tmp_path / f"{PASTED}.fseq").touch()
    plan = load(f"web: {{token: {PASTED}}}\nname: {PASTED}\nlooks: {{a: {{clip: {clip}}}}}\n{one_chain('')}")
    assert (plan.name, plan.clips[0].file) == (PASTED, str(clip))
    assert ["choose another token" in each.message for each in plan.warnings] == [True, True]


def test_a_long_name_below_web_is_not_taken_for_the_token():
    text = one_chain(
        "idle: evening-ambiance", above=f"web:\n  token: {PASTED}\nlooks:\n  evening-ambience: {{colour: red}}\n"
    )
    assert "there is no look `evening-ambiance`" in errors(text)[0] and "`evening-ambience`?" in errors(text)[0]


@pytest.mark.parametrize("place", PLACES)
def test_no_slip_shows_the_scene_token(place):
    for key in "scene_token", "scene token", "SceneToken", "scene-tokn":
        for slip in (key + join + token for join in JOINS for token in TOKENS[:4]):
            assert_hidden(one_chain("", above=place.replace("@", slip)))


PASSWORDS = ["Zq7x", "Zq7x Kv93 LmWp", "Zq7x,Kv93: LmWp", "*Zq7x", "Zq7x}Kv93", "Zq7x`Kv93`", "[Zq7x]", TOKENS[4]]
BROKERS = [
    "inputs:\n  mqtt:\n    host: broker\n    username: bar\n    @\n",
    "inputs:\n  mqtt:\n    host: broker\n    username: bar\n      @\n",
    "inputs:\n  mqtt:\n    host: broker\n      @\n",
    "inputs:\n  mqtt:\n    host: broker\n  @\n",
    "inputs:\n  mqtt: @\n",
    "inputs: {mqtt: {host: broker, username: bar, @}}\n",
    "inputs: {mqtt: {host: broker, @, username: bar}}\n",
    "inputs: {mqtt: {host: broker, username: bar @}}\n",
    "inputs: {mqtt: {host: broker, tls: true @}}\n",
    "inputs: {mqtt: {host: broker}}\n@\n",
]


@pytest.mark.parametrize("place", BROKERS)
def test_no_slip_shows_the_password(place):
    for slip in (key + join + each for key in ("password", "Pasword", "pw") for join in JOINS for each in PASSWORDS):
        assert_hidden(one_chain("", above=place.replace("@", slip)))


@pytest.mark.parametrize("place", ["mqtt: @", "mqtt: {host: @}", "mqtt: {host: broker, topic: '@'}"])
@pytest.mark.parametrize("address", ["mqtt://bar:Zq7x@broker", "bar:Zq7x!Kv93@broker:1883"])
def test_nor_does_a_brokers_address_that_holds_it(place, address):
    assert_hidden(one_chain("", above=f"inputs:\n  {place.replace('@', address)}\n"))


def test_mistakes_beside_the_secrets_are_still_named():
    above = f"web: {{scene_token: {PASTED}}}\ninputs: {{mqtt: {{host: a, password: Zq7x, port: many}}}}\n"
    found = "".join(errors(one_chain("", above=above)))
    assert all(words in found for words in ("`scene_token` would allow", "`port` is `many`", "needs its `username`"))


@pytest.mark.parametrize("password", ["my pass: is long", "a token=0123456789abc", "homeassistant"])
def test_a_password_is_taken_as_written_and_no_warning_hints_at_it(password):
    login = f"username: homeassistant, password: '{password}'"
    plan = load(one_chain("", above=f"inputs: {{mqtt: {{host: a, {login}}}}}\n"))
    assert (plan.mqtt.password, list(plan.warnings)) == (password, [])


@pytest.mark.parametrize(
    "keys", ["web: {token: 0123456789ab, scene_token: @}", "inputs: {mqtt: {host: a, username: b, password: @}}"]
)
def test_the_other_secrets_go_no_further_from_a_path(keys):
    plan = load(one_chain("", above=f"{keys}\nlooks: {{a: {{clip: a@.fseq}}}}\n".replace("@", PASTED)))
    assert (plan.clips[0].file, "has been pasted" in plan.warnings[0].message) == ("a....fseq", True)
