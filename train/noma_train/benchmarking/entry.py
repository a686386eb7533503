"""The benchmark's rules, and the entry that holds one agent's result under them."""

import dataclasses
import itertools
import json
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from noma_gym import InputError
from noma_gym.support import checks, write_atomically
from noma_train.protocol import evaluation_seeds
from noma_train.runtime import DAMAGE, Row, json_text, read_json, stored_json
from noma_train.sweeps import allowed_slots, folder_name

# These are frozen. A change to any of them takes a new VERSION.
VERSION = 1
SCENARIOS = ("default", "pedestrian", "late-reports", "power-control", "xr", "three-cells")
EPISODES, SEEDS, SLOTS = 100, (0, 1, 2), 1_000_000
MOST_SLOTS = allowed_slots(SLOTS)

FORMAT_VERSION = 1
UNSTATED = "something that it does not state"
_ROUNDING = 1e-5


class Estimate(NamedTuple):
    """With its 95% interval, which one episode does not have."""

    value: float
    low: float | None
    high: float | None

    def text(self, spec: str) -> str:
        ends = "" if self.low is None else f" [{self.low:{spec}}, {self.high:{spec}}]"
        return f"{self.value:{spec}}{ends}"

    @classmethod
    def checked(cls, name: str, stored: list[object]) -> "Estimate":
        value = checks.number(name, stored[0])
        if stored[1:] == [None, None]:
            return cls(value, None, None)
        _, low, high = stored
        low = checks.number(f"the lower end of {name}", low, high=value)
        return cls(value, low, checks.number(f"the upper end of {name}", high, value))


@dataclass(frozen=True)
class Result:
    """An agent on one scenario.

    Attributes:
        difference: From the `reference`, on the same episodes.
        seeds: Those of its training runs. A policy that came ready-made has none.
        slots: The most that one of them played.
        uses: What it had beyond observations and rewards.
        settings: Of its training, with the digests of the code that ran it.
        quotas_met: The fraction of episodes with no violation. Older entries lack it.
        curves: For each training run that has one, its (slots, score) on validation episodes.
    """

    agent: str
    score: Estimate
    reference: str
    difference: Estimate
    seed_scores: list[float]
    seeds: list[int]
    slots: int
    uses: list[str]
    settings: Row
    quotas_met: float | None = None
    curves: list[list[tuple[int, float]]] = field(default_factory=list)

    @classmethod
    def checked(cls, stored: Row) -> "Result":
        fields: Row = (
            stored
            | {name: Estimate.checked(name, stored[name]) for name in ("score", "difference")}
            | {name: _text(name, stored[name]) for name in ("agent", "reference")}
            | {"uses": [_text("uses", each) for each in _list("uses", stored["uses"])]}
            | {"curves": [*map(_curve, _list("curves", stored.get("curves", [])))]}
        )
        result = cls(**fields)
        checks.whole("slots", result.slots, 0)
        if result.quotas_met is not None:
            checks.number("quotas_met", result.quotas_met, 0, 1)
        scores = [checks.number("a score", each, high=1) for each in result.seed_scores]
        if abs(fmean(scores) - result.score.value) > _ROUNDING:
            raise InputError("a scenario's score is not the mean of its seed_scores")
        if _list("seeds", result.seeds) and len(result.seeds) != len(scores):
            raise InputError("seeds and seed_scores differ in number")
        if not (result.seeds or result.uses):
            raise InputError("an agent that the benchmark did not train must say what it uses")
        return result

    @property
    def all_uses(self) -> list[str]:
        return self.uses + [f"{self.slots:,} slots of training"] * (self.slots > MOST_SLOTS)


@dataclass(frozen=True)
class Entry:
    """What a leaderboard holds of one agent. docs/benchmark.md describes its file.

    Attributes:
        steps: The slots that each training run was offered.
        unplayable: The reason for each scenario that the agent cannot play.
        rescored: Its score on fresh episodes and their first seed, once `rescore` has agreed.
        remark: What a reader should know wherever its score stands.
    """

    name: str
    score: Estimate
    results: dict[str, Result]
    unplayable: dict[str, str]
    episodes: int
    first_seed: int
    steps: int
    versions: dict[str, str]
    rescored: tuple[Estimate, int] | None = None
    remark: str | None = None

    @property
    def quotas_met(self) -> float | None:
        """The mean over the scenarios that it played, if it is known for all of them."""
        known = [each.quotas_met for each in self.results.values() if each.quotas_met is not None]
        return fmean(known) if known and len(known) == len(self.results) else None

    @property
    def track(self) -> str:
        return "Open" if any(each.all_uses for each in self.results.values()) else "RL"

    @property
    def unofficial(self) -> list[str]:
        """The reasons why it is not official, if any."""
        return list(dict.fromkeys(self._departures()))

    def _departures(self) -> Iterator[str]:
        if absent := [x for x in SCENARIOS if x not in self.results and x not in self.unplayable]:
            yield f"it has no result for {', '.join(absent)}"
        elif not self.results:
            yield "it plays none of the scenarios"
        if self.episodes != EPISODES:
            yield f"its number of episodes is {self.episodes:,}, not {EPISODES}"
        if self.first_seed != evaluation_seeds(1)[0]:
            yield "it was not scored on the evaluation seeds"
        for result in self.results.values():
            if result.seeds and sorted(result.seeds) != list(SEEDS):
                yield f"its training seeds are {result.seeds}, not {list(SEEDS)}"
            if result.seeds and (self.steps < SLOTS or (self.steps > SLOTS and self.track == "RL")):
                yield f"its budget was {self.steps:,} slots, not {SLOTS:,}"
            if UNSTATED in result.uses:
                yield "it does not say what it used"

    def _verdict(self) -> Row:
        return {"benchmark_version": VERSION, "track": self.track, "official": not self.unofficial}

    def to_dict(self) -> Row:
        return {"format_version": FORMAT_VERSION} | self._verdict() | dataclasses.asdict(self)

    def path_in(self, folder: Path) -> Path:
        """The file that holds an entry of this name, or else a new one. Names may differ only in
        letters that a file's name cannot hold."""
        for path in folder.glob("*.json"):
            with suppress(OSError, *DAMAGE):
                if read_json(path)["name"] == self.name:
                    return path
        taken, stem = {each.stem.lower() for each in folder.glob("*.json")}, folder_name(self.name)
        stems = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
        return folder / f"{next(each for each in stems if each.lower() not in taken)}.json"

    def save(self, path: Path) -> None:
        """Each scenario's result takes one line."""
        stored = json.loads(json_text(self.to_dict()))
        results = (f"  {json.dumps(x)}: {json.dumps(y)}" for x, y in stored.pop("results").items())
        lines = [f" {json.dumps(name)}: {json.dumps(value)}," for name, value in stored.items()]
        write_atomically(
            path, "\n".join(["{", *lines, ' "results": {', ",\n".join(results), " }\n}\n"])
        )

    @classmethod
    def load(cls, path: Path) -> "Entry":
        """Raises InputError unless its score, track and standing follow from its own figures."""
        with stored_json(path, FORMAT_VERSION, "write it again with noma-gym benchmark") as stored:
            try:
                return cls._checked(stored)
            except InputError as error:
                raise InputError(f"{path} is no valid entry: {error}") from None

    @classmethod
    def _checked(cls, stored: Row) -> "Entry":
        def scenario(name: str) -> str:
            return checks.choice("scenario of the benchmark", name, SCENARIOS)

        again = stored["rescored"]
        entry = cls(
            _text("name", stored["name"]),
            Estimate.checked("score", stored["score"]),
            {scenario(name): Result.checked(each) for name, each in stored["results"].items()},
            {scenario(name): _text(name, why) for name, why in stored["unplayable"].items()},
            checks.whole("episodes", stored["episodes"], 0),
            checks.whole("first_seed", stored["first_seed"], 0),
            checks.whole("steps", stored["steps"], 0),
            {name: _text(name, each) for name, each in stored["versions"].items()},
            again and (Estimate.checked("rescored", again[0]), checks.whole("seed", again[1], 0)),
            checked_text("remark", stored.get("remark")),
        )
        _text("the version of noma-gym", entry.versions.get("noma-gym"))
        if abs(entry.score.value - mean_score(entry.results)) > _ROUNDING:
            raise InputError(f"its scenarios give a score of {mean_score(entry.results):.5f}")
        for name, value in entry._verdict().items():
            # Release 0.3.0 called an entry with no result official.
            if stored[name] != value and (entry.results or name != "official"):
                raise InputError(f"its {name} must be {value}, not {stored[name]!r:.60}")
        return entry


def mean_score(results: dict[str, Result]) -> float:
    return sum(max(each.score.value, 0) for each in results.values()) / len(SCENARIOS)


def _text(name: str, value: object) -> str:
    if not (isinstance(value, str) and value.strip()):
        raise InputError(f"{name} must be some text, not {value!r:.60}")
    return value


def _list(name: str, value: object) -> list[object]:
    if not isinstance(value, list):
        raise InputError(f"{name} must be a list, not {value!r:.60}")
    return value


def _curve(stored: object) -> list[tuple[int, float]]:
    points = (_list("a point of a curve", each) for each in _list("a curve", stored))
    return [(checks.whole("slots", x, 0), checks.number("a score", y, high=1)) for x, y in points]


def checked_text(name: str, value: object) -> str | None:
    return None if value is None else _text(name, value).strip()
