"""Checking entries, scoring one again on fresh episodes, and the page that ranks them."""

import dataclasses
import math
import secrets
import tempfile
from collections.abc import Sequence
from pathlib import Path

from noma_gym import InputError
from noma_gym.support import write_atomically
from noma_train.benchmarking.entry import SCENARIOS, VERSION, Entry, Estimate
from noma_train.benchmarking.runner import benchmark
from noma_train.benchmarking.tables import absence, entry_notes, percent, scenario_rows
from noma_train.reporting import markdown_table, markdown_text
from noma_train.runtime import write_figure
from noma_train.sweeps import folder_name

_FRESH_SEEDS = range(3 * 10**9, 10**15)  # between those for validation and for training
# Widens two 95% margins to three standard errors, so that six checks rarely fail by chance.
_TOLERANCE = 1.5
_INTRODUCTION = f"""# Leaderboard

These are the entries for version {VERSION} of [the benchmark](benchmark.md). An entry's score is
the mean of its six scenarios' scores, each a fraction of the optimum and counted as at least 0.
Brackets hold 95% intervals. A star marks a score for which the agent had more than observations
and rewards, and a dagger one with a remark under its table. "Quotas met" is the percentage of
episodes in which no quota was broken. The score already includes the penalty for the others.

The evaluation seeds are public, so an entry cannot prove that it was not tuned on them, or that it
used only what it says. "Fresh seeds" is its score when it was run again on other episodes.

`noma-gym leaderboard` writes this page from the entries, so do not edit it."""
_BOARDS = {
    "RL": "These agents learned from observations and rewards, in a million slots a scenario.",
    "Open": "These agents may use anything but the evaluation episodes. Each says what it used.",
    "Unofficial": "These entries depart from the rules, as each says below.",
}


def read_entries(folder: Path) -> dict[Path, Entry]:
    entries = {path: Entry.load(path) for path in sorted(folder.glob("*.json"))}
    if not entries:
        raise InputError(f"there is no entry in {folder}; noma-gym benchmark writes them")
    seen: dict[str, Path] = {}
    for path, entry in entries.items():
        if (first := seen.setdefault(entry.name, path)) != path:
            raise InputError(f"{first} and {path} have one name; rename or remove an entry")
    return entries


def rescore(entry: Entry, agent: object, workers: int | None = None) -> Entry:
    """`entry` with the score of `agent` on fresh episodes, if that bears out what it claims.

    Paired differences are compared, since scores move far more with the choice of episodes.
    """
    first_seed = secrets.choice(_FRESH_SEEDS)
    with tempfile.TemporaryDirectory() as scratch:
        again = benchmark(
            agent,
            out=scratch,
            scenarios=list(entry.results),
            steps=entry.steps,
            seeds=max(len(each.seed_scores) for each in entry.results.values()),
            episodes=entry.episodes,
            first_seed=first_seed,
            workers=workers,
        )
    for scenario, claimed in entry.results.items():
        if not (fresh := again.entry.results.get(scenario)):
            raise InputError(
                f"this agent has no result on {scenario}, unlike {entry.name}:\n{again}"
            )
        if fresh.all_uses and not claimed.all_uses:
            raise InputError(
                f"on {scenario} this agent uses {fresh.all_uses[0]}, unlike {entry.name}"
            )
        if _falls_short(fresh.difference, claimed.difference):
            raise InputError(
                f"{entry.name} claims {claimed.difference.text('+.4f')} against "
                f"{claimed.reference} on {scenario}, but has {fresh.difference.text('+.4f')} on "
                f"the fresh seeds from {first_seed}"
            )
    return dataclasses.replace(entry, rescored=(again.entry.score, first_seed))


def _falls_short(fresh: Estimate, claimed: Estimate) -> bool:
    if fresh.high is None:
        raise InputError("one episode gives no interval, so the entry cannot be checked")
    # The claim's own margin is not trusted, since a wide one would excuse any shortfall.
    return claimed.value - fresh.value > _TOLERANCE * math.sqrt(2) * (fresh.high - fresh.value)


def _summary(entry: Entry) -> dict[str, str]:
    def text(scenario: str) -> str:
        if result := entry.results.get(scenario):
            return f"{result.score.value:.3f}" + "*" * bool(result.all_uses)
        return absence(entry, scenario)

    fresh = f"{entry.rescored[0].value:.3f}" if entry.rescored else ""
    row = {"Entry": entry.name, "Score": entry.score.text(".3f") + " †" * bool(entry.remark)}
    row |= {each: text(each) for each in SCENARIOS}
    return row | {"Quotas met": percent(entry.quotas_met), "Fresh seeds": fresh}


def _ranked(entries: Sequence[Entry]) -> list[Entry]:
    return sorted(entries, key=lambda entry: (-entry.score.value, entry.name))


def write_leaderboard(entries: Sequence[Entry], page: Path) -> None:
    """The page, and its figure in the folder `figures` beside it."""
    from noma_train.benchmarking.figures import draw_gaps

    figure = f"figures/{folder_name(page.stem)}-gaps.png"
    write_figure(draw_gaps(_ranked(entries)), page.parent / figure)
    write_atomically(page, leaderboard_page(entries, figure))


def leaderboard_page(entries: Sequence[Entry], figure: str = "figures/leaderboard-gaps.png") -> str:
    ranked, parts = _ranked(entries), [_INTRODUCTION]
    for board, rule in _BOARDS.items():
        if held := [x for x in ranked if board == ("Unofficial" if x.unofficial else x.track)]:
            parts += [f"## {board}", rule, markdown_table([*map(_summary, held)])]
            parts += [markdown_text(f"† {x.name}: {x.remark}") for x in held if x.remark]
    parts += [
        "## The gap to the best classical scheduler",
        "A gap is that scheduler's score less the entry's, on the same episodes. Lower is better.",
        f"![Each entry's gap, by scenario]({figure})",
        "## The entries",
        "Each difference is from the best classical scheduler, on the same episodes.",
    ]
    for entry in ranked:
        made = f"It was scored by noma-gym {entry.versions['noma-gym']}."
        notes = entry.remark, *entry_notes(entry), made
        parts += [f"### {markdown_text(entry.name)}", markdown_table(scenario_rows(entry))]
        parts.append("\n".join(f"- {markdown_text(note)}" for note in filter(None, notes)))
    return "\n\n".join(parts) + "\n"
