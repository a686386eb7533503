"""CPU time and peak memory of `load_trace` at 1 and 10 million rows. Needs Linux or macOS.

Run: python benchmarks/trace_scaling.py [SMALL_ROWS]
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from noma_gym import load_trace

N_USERS = 10
GROWTH = 10
CHUNK_ROWS = 100_000
STYLES = {"commas": (",", "."), "spaces": (" ", "."), "semicolons, decimal commas": (";", ",")}


def write_log(path: Path, n_rows: int, delimiter: str, decimal: str) -> None:
    """One row for each user and millisecond."""
    rng = np.random.default_rng(0)
    with path.open("w") as file:
        file.write(f"time_s{delimiter}ue{delimiter}sinr_db\n")
        for first in range(0, n_rows, CHUNK_ROWS):
            values = rng.normal(10, 8, min(CHUNK_ROWS, n_rows - first)).tolist()
            text = "".join(
                f"{row // N_USERS / 1000:.3f} {row % N_USERS} {value:.4f}\n"
                for row, value in enumerate(values, first)
            )
            file.write(text.replace(".", decimal).replace(" ", delimiter))


def peak_mb() -> float:
    unit_bytes = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit_bytes / 1e6


def measure(path: Path, n_rows: int) -> tuple[float, float]:
    """CPU seconds, and megabytes above what the imports take."""
    import noma_gym.traces.assemble  # noqa: F401 (load_trace would import it on the clock)

    before_mb, before_s = peak_mb(), time.process_time()
    trace = load_trace(path)
    cost = time.process_time() - before_s, peak_mb() - before_mb
    assert trace.snr_db.shape == (n_rows // N_USERS, N_USERS) and not any(trace.held)
    return cost


def main(small_rows: int) -> None:
    print(f"{'':27}{'rows':>12}{'file MB':>9}{'CPU s':>8}{'peak MB':>9}")
    # A process for each measurement, since its peak memory never falls.
    workers = multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1)
    with workers, tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.txt"
        for name, style in STYLES.items():
            costs = []
            for n_rows in (small_rows, GROWTH * small_rows):
                write_log(path, n_rows, *style)
                cpu_s, memory_mb = workers.apply(measure, (path, n_rows))
                costs.append((cpu_s, memory_mb))
                file_mb = path.stat().st_size / 1e6
                print(f"{name:27}{n_rows:12,}{file_mb:9.0f}{cpu_s:8.2f}{memory_mb:9.0f}")
            time_ratio, memory_ratio = np.divide(costs[1], costs[0])
            print(f"{'':27}{'ratio':>12}{'':9}{time_ratio:8.1f}{memory_ratio:9.1f}", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000)
