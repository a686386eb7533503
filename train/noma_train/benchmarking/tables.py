"""Entries as text, for a terminal and for the leaderboard."""

from collections.abc import Sequence

from noma_train.benchmarking.entry import SCENARIOS, VERSION, Entry
from noma_train.runtime import printable, table_text

_HEADINGS = (
    "Scenario",
    "Agent",
    "Score",
    "Best classical",
    "Difference",
    "Quotas met",
    "Training slots",
)


def scenario_rows(entry: Entry) -> list[dict[str, str]]:
    def texts(scenario: str) -> tuple[str, ...]:
        if not (result := entry.results.get(scenario)):
            return "", f"{absence(entry, scenario)}, counts 0", "", "", "", ""
        score = result.score.text(".4f") + ", counts 0" * (result.score.value < 0)
        slots = f"{result.slots:,}" if result.seeds else ""
        difference, met = result.difference.text("+.4f"), percent(result.quotas_met)
        return result.agent, score, result.reference, difference, met, slots

    return [dict(zip(_HEADINGS, (each, *texts(each)), strict=True)) for each in SCENARIOS]


def percent(fraction: float | None) -> str:
    """Only what always happened is 100%."""
    if fraction is None:
        return "not recorded"
    return f"{fraction if fraction == 1 else min(fraction, 0.999):.1%}".replace(".0%", "%")


def absence(entry: Entry, scenario: str) -> str:
    return "cannot play" if scenario in entry.unplayable else "no result"


def entry_notes(entry: Entry) -> list[str]:
    places: dict[str, list[str]] = {}
    for scenario, result in entry.results.items():
        for use in result.all_uses:
            places.setdefault(use, []).append(scenario)
    return [
        *(f"It is unofficial, since {reason}." for reason in entry.unofficial),
        *(
            f"It uses {use}."
            if len(at) == len(entry.results)
            else f"On {', '.join(at)}, it uses {use}."
            for use, at in places.items()
        ),
        *(f"It cannot play {scenario}: {why}." for scenario, why in entry.unplayable.items()),
    ]


def entry_text(entry: Entry, more_notes: Sequence[str] = ()) -> str:
    standing = f"{entry.track} track, {'unofficial' if entry.unofficial else 'official'}"
    title = f"{entry.name} scores {entry.score.text('.4f')} on benchmark {VERSION} ({standing})."
    title += f" {entry.remark}" if entry.remark else ""
    notes = (f"Note: {printable(note)}" for note in (*entry_notes(entry), *more_notes))
    return "\n".join([printable(title), "", table_text(scenario_rows(entry)), *notes])
