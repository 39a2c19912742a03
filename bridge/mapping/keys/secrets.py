"""Finding the tokens and the MQTT password, wherever a slip has put them. Errors reach the log and the open status."""

import itertools
import os
import re

from bridge.mapping.keys.model import Mapping
from bridge.mapping.keys.scenes import MqttKeys
from bridge.mapping.syntax.tree import Block
from bridge.plan.page import SHORTEST_TOKEN
from bridge.plan.problems import Problems

_MOST = 500  # words taken of each kind
_PATHS = "device", "clip", "ca_file"


def _misspelt(word: str) -> str:
    """A pattern for the word with one letter added, changed, dropped or swapped."""
    cuts = [(word[:at], word[at:]) for at in range(len(word))]
    added = [f"{head}[a-z]{tail}" for head, tail in cuts]
    changed = [f"{head}[a-z0-9]?{tail[1:]}" for head, tail in cuts]
    swapped = [f"{head}{tail[1]}{tail[0]}{tail[2:]}" for head, tail in cuts[:-1]]
    return "|".join([f"{word}s?", *added, *changed, *swapped])


# Most are compiled only for a mapping that has a message.
# The look ahead spares a long list of numbers from all the spellings.
_TOKEN = rf"(?:scene[-_ ]?)?(?:{_misspelt('token')})"
_KEY = rf"(?=[0-9]?[a-z])(?<![a-z])(?:{_TOKEN}|pass(?:wor[dt]|wd)?|secret|(?:api)?key|auth)"
_AFTER_KEY = rf"(?i){_KEY}[\"']?(?=[\s:=;：]++(?:[-|>]-?\s++)?(\S{{1,300}}))"
_OTHER_KEYS = "|".join(key for key in Mapping.model_fields if key != "web")
_WEB = rf"(?is)\bweb\b(.*?)(?=[\s{{,\"'](?:{_OTHER_KEYS})[\"']?:|\Z)"
_COMMENT = re.compile(r"(?<!\S)# .*")
_LEADING_KEY = rf"(?i)^[:{{\[\"']*(?:{_KEY}|listen|hosts|edit)[\"']?[:=]"
_ADDRESS = r"[\"']?(?:[0-9]+\.[0-9.]+|localhost|\[[0-9a-f:]+\])(?::[0-9]*)?[\"',}]*"
_SWALLOWED = re.compile(rf"\s(?:{_KEY} ?[:=] ?\S{{{SHORTEST_TOKEN}}}|password ?[:=]).*", re.IGNORECASE | re.DOTALL)

# These are compiled only for a mapping that has a broker. A password may be short, and hold spaces, commas and
# brackets, so it is all up to the next key.
_PASSWORD = rf"(?:{_misspelt('password')}|pass(?:wd|wort|phrase)?|pwd?)"
_NEXT_KEY = rf"(?<![^\s,])(?:{'|'.join(MqttKeys.model_fields)}|{_OTHER_KEYS}|web): "
_AFTER_PASSWORD = rf"(?i)(?=[a-z])(?<![a-z]){_PASSWORD}[\"']?[\s:=;：]++(?:[-|>]-?\s++)?((?:(?!{_NEXT_KEY}).){{1,300}})"
_IN_ADDRESS = r":(?!//)([^\s:]\S{0,200})@"  # as in mqtt://name:password@broker
_IN_USERNAME = rf"(?is)\s{_PASSWORD}[\s:=].*"


def possible_tokens(text: str) -> list[str]:
    """What follows a key like `token` anywhere, and every word in `web` that is long enough to be one."""
    text = _COMMENT.sub("", text)
    named = (match[1] for match in re.finditer(_AFTER_KEY, text))
    words = (re.sub(_LEADING_KEY, "", word[:300]) for web in re.finditer(_WEB, text) for word in web[1].split())
    long = (word for word in words if len(word) >= SHORTEST_TOKEN and not re.fullmatch(_ADDRESS, word))
    return [*itertools.islice(named, _MOST), *itertools.islice(long, _MOST)]


def possible_passwords(text: str) -> list[str]:
    """The words of what follows a key like `password`, or stands in a broker's address."""
    if not re.search("(?i)mq[qt]|passw", text := _COMMENT.sub("", text)):
        return []
    found = (match[1] for pattern in (_AFTER_PASSWORD, _IN_ADDRESS) for match in re.finditer(pattern, text))
    return list(itertools.islice((word for each in found for word in re.findall(r"[^\W_]+", each)), _MOST))


def secrets_of(tree: Block) -> dict[str, str]:
    """By their keys. A short password is left out, because it would turn up in other values by chance."""
    found = {}
    for path in ("web", "token"), ("web", "scene_token"), ("inputs", "mqtt", "password"):
        value: object = tree
        for key in path:
            value = value.get(key) if isinstance(value, Block) else None
        if isinstance(value, str) and len(value) >= SHORTEST_TOKEN:
            found[path[-1]] = value
    return found


def kept_secret(key: str, value: object, line: int, problems: Problems) -> object:
    """The value without a secret that a slip has put there. Anyone can see the status, the log and the patch."""
    if key == "password":
        return value
    cut = _without_token_key(re.sub(_IN_USERNAME, "", value) if key == "username" and isinstance(value, str) else value)
    if isinstance(value, str | tuple) and cut != value:
        fix = "write `token: ...` under `web`, or `password: ...` under `mqtt`"
        problems.warn(line, f"a token or a password has run into `{key}`, and is ignored; {fix}")
        return cut
    for its_key, secret in problems.secrets.items():
        if not isinstance(value, str) or secret not in value or key in ("token", "scene_token"):
            continue
        what = "the MQTT password" if its_key == "password" else f"the page's {its_key.replace('_', ' ')}"
        if key in _PATHS and not os.path.exists(os.path.join(os.path.dirname(problems.file), value)):
            problems.warn(line, f"{what} has been pasted into `{key}`; take it out there")
            value = value.replace(secret, "...")
        elif its_key != "password":  # which is often the user's or the show's name, and a warning would tell everyone
            problems.warn(line, f"{what} also stands in `{key}`, where anyone can see it; choose another token")
    return value


def _without_token_key(value: object) -> object:
    """YAML joins an indented `token:abc` to the value above it, which may be a name that anyone can see."""
    if isinstance(value, tuple):
        return tuple(map(_without_token_key, value))
    return _SWALLOWED.sub("", value) if isinstance(value, str) else value
