"""The list of what can be reproduced, and running and saving it."""

import importlib
import os
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any, TypeAlias

from noma_agents.registry import CATALOGUES
from noma_gym.support import checks, refuse_existing, require_writable, write_atomically
from noma_train.runtime import (
    count_workers,
    figure_names,
    json_text,
    reserved,
    versions,
    write_png_and_pdf,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMAT_VERSION = 1
_ITEMS = {  # the module, and the place in the paper
    "region": ("region", "Figure 2"),
    "performance-cdf": ("performance_cdf", "Figure 3"),
    "throughput-cdf": ("throughput_cdf", "Figure 4"),
    "gains": ("gains", "Table II"),
    "static": ("convergence", "Figure 5"),
    "mobile": ("convergence", "Figure 6"),
    "perturbation": ("perturbation", "Table III and Figure 7"),
    "short-term": ("short_term", "the closing question"),
}
STUDIES = {
    name: each for catalogue in CATALOGUES.values() for name, each in catalogue.studies.items()
}
_ITEMS |= {name: ("study", each.question) for name, each in STUDIES.items()}
ITEM_NAMES = tuple(_ITEMS)

Numbers: TypeAlias = dict[str, Any]


@dataclass(frozen=True)
class Request:
    name: str
    full: bool
    workers: int
    progress: bool


def _load(name: str) -> ModuleType:
    """It has `compute(request)`, and `draw` and `summarise` of the numbers that this returns.

    It may also have `MORE_FIGURES`, a dict of functions like `draw`, each saved as NAME-KEY.
    """
    module, _ = _ITEMS[name]
    return importlib.import_module(f"noma_train.paper.{module}")


def _figures(name: str) -> dict[str, Callable[[Numbers], "Figure"]]:
    """The functions that draw an item's figures, by the stems of their files."""
    item = _load(name)
    more = getattr(item, "MORE_FIGURES", {})
    return {name: item.draw} | {f"{name}-{key}": draw for key, draw in more.items()}


def title(name: str) -> str:
    _, place = _ITEMS[name]
    return f"{name} ({place})"


def summary(numbers: Numbers) -> str:
    """An item's numbers as text for the terminal."""
    return f"{title(numbers['item'])}\n{_load(numbers['item']).summarise(numbers)}"


def default_folder(full: bool) -> Path:
    return Path("results", "paper-full" if full else "paper")


def reproduce(
    name: str | None = None,
    *,
    full: bool = False,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    progress: bool = False,
) -> dict[str, Numbers]:
    """Redraw the figures and tables of the paper, as NAME.png, NAME.pdf and NAME.json.

    Workers are spawned, so a script must call this under `if __name__ == "__main__":`.

    Args:
        name: An item, such as "region" or "gains"; `noma-gym reproduce --help` lists them. None is
            all of them.
        full: Run "gains" and "throughput-cdf" at the paper's size. The others always are.
        out: The folder; by default results/paper, or results/paper-full.
        overwrite: Whether to replace the files of an item that the folder already holds.
        workers: Processes for those two items; by default one for each core.
        progress: Whether to show progress bars.

    Returns:
        For each item, the numbers behind its figure, as its JSON file holds them.
    """
    names = ITEM_NAMES if name is None else (checks.choice("item", name, ITEM_NAMES),)
    full, overwrite = checks.flag("full", full), checks.flag("overwrite", overwrite)
    workers = count_workers(workers)
    folder = default_folder(full) if out is None else Path(out)
    require_writable(folder)

    results: dict[str, Numbers] = {}
    try:
        with ExitStack() as held:
            for each in names:
                held.enter_context(reserved(folder, each))
                images = (image for stem in _figures(each) for image in figure_names(stem))
                for file in (f"{each}.json", *images):
                    refuse_existing(folder / file, overwrite=overwrite)
            for each in names:
                results[each] = _run(Request(each, full, workers, progress), folder)
    except KeyboardInterrupt as interrupt:
        if results:
            interrupt.add_note(f"Finished and saved in {folder}: {', '.join(results)}.")
        raise
    return results


def _cpu_s() -> float:
    """Of this process and the workers that have ended; Windows counts only this process."""
    return sum(os.times()[:4])


def _run(request: Request, folder: Path) -> Numbers:
    item, started_s, cpu_before_s = _load(request.name), time.perf_counter(), _cpu_s()
    computed = item.compute(request)
    numbers = {
        "format_version": FORMAT_VERSION,
        "versions": versions(),
        "item": request.name,
        "full": request.full,
        "wall_s": round(time.perf_counter() - started_s, 2),
        "cpu_s": round(_cpu_s() - cpu_before_s, 2),
        **computed,
    }
    write_atomically(folder / f"{request.name}.json", json_text(numbers))
    for stem, draw in _figures(request.name).items():
        write_png_and_pdf(draw(numbers), folder, stem)
    return numbers
