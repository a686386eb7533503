"""The result of a comparison, and its files, which docs/comparing.md describes."""

import dataclasses
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

from noma_gym import InputError
from noma_gym.support import refuse_existing, require_writable, write_atomically
from noma_gym.tasks import task_of
from noma_train import reporting
from noma_train.results import Record, Results, episode_array
from noma_train.runtime import Row, json_text, reserved, stored_json

if TYPE_CHECKING:
    import pandas
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
RESULTS = "results.json"


def check_destination(folder: Path, *, overwrite: bool) -> None:
    require_writable(folder)
    for name in (RESULTS, *reporting.FILE_NAMES):
        refuse_existing(folder / name, overwrite=overwrite)


@contextmanager
def destination(folder: Path, *, overwrite: bool) -> Iterator[None]:
    """Keeps `folder` for the comparison that is made inside the block."""
    check_destination(folder, overwrite=overwrite)
    with reserved(folder, "comparison"):
        check_destination(folder, overwrite=overwrite)  # another may have ended meanwhile
        yield


def remove_comparison(folder: Path) -> None:
    for name in (RESULTS, *reporting.FILE_NAMES):
        (folder / name).unlink(missing_ok=True)


class Comparison(Results):
    """What `compare` returns: the results of some agents on the same episodes.

    `print` shows its tables and notes, and `comparison["tbs"]` is the row of one agent.

    Attributes:
        rows: A dict for each agent, with keys such as `score`, `difference` and `quotas_met`. Each
            mean `x` has a 95% interval from `x_low` to `x_high`.
        all_notes: What to know before quoting the figures, in sentences.
        records: For each agent, a record of every episode for each of its training seeds.
        optima: (episodes,) the bound on each episode's value, in the unit of the task's utility.
            It is None if the scenario has no bound.
        reference: The agent that differences are measured from.
        scenario: Every field of the scenario, as plain data.
        scenario_name: A named scenario and the changes to it, in words.
        agent_order: In a sweep, all its agents, so that each has one colour in every figure.
        first_seed: Episode i is that of `env.reset(seed=first_seed + i)`.
        versions: Of this package and of the libraries that the results rest on.

    Example:
        >>> from noma_train import compare
        >>> comparison = compare(["greedy"], episodes=3, horizon=100, progress=False)
        >>> [row["agent"] for row in comparison.rows]
        ['greedy', 'tbs']
        >>> comparison["greedy"]["score"] < comparison["tbs"]["score"] <= 1
        True
    """

    def __str__(self) -> str:
        return reporting.summary_text(self)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        rows = reporting.score_rows(self)
        return reporting.notebook_html(reporting.describe(self), rows, self.all_notes)

    def to_dict(self) -> Row:
        """The content of results.json, with arrays in place of its lists of episodes."""
        return {"format_version": FORMAT_VERSION, "rows": self.rows} | dataclasses.asdict(self)

    def to_frame(self) -> "pandas.DataFrame":
        """One row for each agent, with the columns of results.csv."""
        import pandas

        return pandas.DataFrame(reporting.flat_rows(self))

    def plot(self, kind: str | None = None) -> "Figure":
        """A matplotlib figure, one column of a journal wide. Its `savefig` writes any format.

        Args:
            kind: "gap" (to the optimum), "violations" or "user-rates"; with run folders also
                "learning", and with a threshold policy "thresholds". Or a result's key, such as
                "jain_rates". The default is the gap or, where there is no bound, the mean return.

        Returns:
            A figure of one panel.
        """
        return reporting.draw(self, kind)

    def save(self, folder: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write results.json, results.csv, results.tex, the figures and report.html.

        Args:
            folder: It is made if it does not exist.
            overwrite: Whether to replace a comparison that the folder already holds.
        """
        with destination(Path(folder), overwrite=overwrite):
            text = json_text(self.to_dict())
            for name in reporting.FILE_NAMES:  # they would pass for this comparison's
                Path(folder, name).unlink(missing_ok=True)
            write_atomically(Path(folder) / RESULTS, text)
            reporting.write_files(self, Path(folder))

    @classmethod
    def load(cls, path: str | PathLike[str]) -> "Comparison":
        """Read what `save` wrote. This runs no code from the file.

        Args:
            path: A results.json, or the folder that holds it.

        Returns:
            The comparison, with its rows computed again from the stored episodes.
        """
        file = Path(path) / RESULTS if Path(path).is_dir() else Path(path)
        if not file.is_file():
            raise InputError(f"there are no results at {file}; check the path")
        with stored_json(file, FORMAT_VERSION, "give the results.json of a comparison") as stored:
            names = (each.name for each in dataclasses.fields(cls))
            fields = {name: stored[name] for name in names if name in stored or name == "versions"}
            n_episodes = len(stored["records"][stored["reference"]][0]["episodes"]["value"])
            if (optima := stored["optima"]) is not None:
                optima = episode_array("optima", optima, (n_episodes,))
            task = task_of(stored["scenario"])
            n_users = task.count_users(stored["scenario"])
            records = {
                name: [Record.from_dict(each, n_episodes, n_users, task) for each in group]
                for name, group in stored["records"].items()
            }
            comparison = dataclasses.replace(cls(**fields), optima=optima, records=records)
            str(comparison)  # whatever else is missing fails here, not in the user's code
        return comparison
