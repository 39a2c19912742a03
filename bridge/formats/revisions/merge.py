"""An imported patch, taken into a mapping whose other keys and comments stay."""

from collections import defaultdict
from collections.abc import Collection

from bridge.formats.imports.writer import to_yaml
from bridge.formats.revisions.lineup import Lineup
from bridge.formats.revisions.match import RunAt, match_runs
from bridge.formats.revisions.patch_keys import Patcher, own_keys, runs_of
from bridge.formats.revisions.top_keys import follow_names, take_top_keys
from bridge.mapping.editable import Keys, read_editable
from bridge.mapping.syntax.tree import fold
from bridge.plan.chain import ChainPlan
from bridge.text import listed


class Merger:
    """Takes a lineup's draft into the mapping's text. `remarks` say where the file and the mapping disagree."""

    def __init__(self, lineup: Lineup) -> None:
        self._lineup, self._matched = lineup, lineup.matched
        self._fresh = to_yaml(lineup.draft)
        self.remarks: list[str] = []

    def merged(self, text: str, spared: Collection[str] = ()) -> tuple[Keys, list[str]]:
        """The mapping with the new patch, and what the user should know. The `spared` chains stay as they are."""
        root, fresh = read_editable(text), read_editable(self._fresh)
        ours = dict(zip(self._lineup.old.plan.chains, root["chains"], strict=True))
        theirs: list[Keys] = fresh["chains"]
        spoken = {
            key for chain in theirs for keys in (chain, *runs_of(chain)) for key in keys
        } | self._lineup.draft.spoken
        patcher, names, notes = Patcher(spoken, root), defaultdict[str, list[str]](list), list[str]()
        runs = self._runs(ours, theirs, spared, names, notes)
        for index, new in enumerate(theirs):
            if not (was := self._matched.get(index)):
                for before, run in runs[index]:  # one that has come from another chain takes its own keys along
                    run |= {key: value for key, value in own_keys(before or Keys()).items() if key not in run}
                notes += _lacking("chain", new, [ours[each] for each in self._matched.values()])
            elif was.name not in spared:
                if new["name"] != was.name:
                    ours[was]["name"] = new["name"]
                    names[fold(was.name)].append(new["name"])
                siblings = [run for run, _ in runs[index] if run is not None]
                patcher.patch(ours[was], new, runs[index])
                for run in (theirs for run, theirs in runs[index] if run is None):
                    notes += _lacking("run", Keys({**ours[was], **run}), siblings)
        root["chains"][:] = self._ordered(ours, theirs, "ddp" in fresh.get("inputs", ()))
        notes += follow_names(root, self._lineup.old.keys, names)
        others = [chain for chain in ours if chain not in self._lineup.dropped and chain not in self._matched.values()]
        notes += take_top_keys(root, fresh, self._lineup.old.keys, others, spoken)
        for (key, value, has), where in patcher.overruled.items():
            self.remarks.append(
                f"the file has `{key}: {value}` for {listed(dict.fromkeys(where))}; the mapping keeps {has}"
            )
        for key, where in patcher.kept.items():
            self.remarks.append(f"the file has no `{key}` for {listed(dict.fromkeys(where))}, so the mapping's stays")
        return root, notes

    def _runs(
        self,
        ours: dict[ChainPlan, Keys],
        theirs: list[Keys],
        spared: Collection[str],
        names: dict[str, list[str]],
        notes: list[str],
    ) -> list[list[tuple[Keys | None, Keys]]]:
        """For each of the file's chains, its runs after those that they were. Adds their new names to `names`."""
        olds = {
            RunAt.planned(chain, index, plan): keys
            for chain in (*self._matched.values(), *self._lineup.dropped)
            for index, (plan, keys) in enumerate(zip(chain.runs, runs_of(ours[chain]), strict=True))
        }
        news = {
            RunAt.drafted(self._matched.get(at, at), index, _name(keys, chain), keys["pixels"]): (at, keys)
            for at, chain in enumerate(theirs)
            for index, keys in enumerate(runs_of(chain))
        }
        for run, keys in *olds.items(), *((run, keys) for run, (_, keys) in news.items()):
            if not run.name and keys.get("brightness") == "0%":  # it only takes up DDP's channels, and is no model
                run.chain = run.chain, "dark"
        was, parts = match_runs(list(olds), list(news))
        found: list[list[tuple[Keys | None, Keys]]] = [[] for _ in theirs]
        for new, (at, keys) in news.items():
            old = was.get(new) or parts.get(new)
            found[at].append((None if not old else olds[old] if new in was else own_keys(olds[old]), keys))
            if old and old.name and theirs[at]["name"] not in spared:
                names[fold(old.name)].append(keys.get("name") or olds[old]["name"])
        carried = {*was.values(), *parts.values()}
        for keys in (keys for old, keys in olds.items() if old not in carried and "name" in keys):
            if own := [f"`{key}`" for key in own_keys(keys)]:
                notes.append(f"{keys['name']} is taken out with its {listed(own)}")
        return found

    def _ordered(self, ours: dict[ChainPlan, Keys], theirs: list[Keys], by_ddp: bool) -> list[Keys]:
        """The mapping's order stays, unless order gives the channels. A new chain follows the one before it."""
        chains = [chain for chain in ours if chain not in self._lineup.dropped]
        if by_ddp or not all("universe" in {**chain, **runs_of(chain)[0]} for chain in theirs):
            in_turn = iter(self._matched.values())
            chains = [next(in_turn) if chain in self._matched.values() else chain for chain in chains]
        ordered = [ours[chain] for chain in chains]
        places = {id(keys): place for place, keys in enumerate(ordered)}
        place = float(min((places[id(ours[each])] for each in self._matched.values()), default=len(ordered)) - 1)
        ranked = [(float(place), keys) for place, keys in enumerate(ordered)]
        for index, new in enumerate(theirs):
            if was := self._matched.get(index):
                place = places[id(ours[was])]
            else:
                ranked.append((place + 0.5, new))
        return [keys for _, keys in sorted(ranked, key=lambda each: each[0])]


def _name(run: Keys, chain: Keys) -> str:
    return "" if (name := run.get("name", "")) == chain["name"] else name


def _lacking(what: str, new: Keys, others: list[Keys]) -> list[str]:
    """Such as a limit, which the user will want there too."""
    shared = [key for key in own_keys(others[0]) if all(key in each for each in others)] if others else []
    lacks = [f"`{key}`" for key in shared if key not in new and key != "repairs"]
    return [f"the new {what} {new['name']} has no {listed(lacks)}, which the others have"] if lacks else []
