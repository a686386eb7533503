"""The tutorial notebook, run in a kernel as Jupyter would run it."""

from pathlib import Path

import nbformat
import pandas as pd
import pytest
from nbclient import NotebookClient
from traitlets.config import Config

TUTORIAL = Path(__file__).parents[2] / "examples/tutorial.ipynb"


def test_the_tutorial_is_stored_without_outputs():
    notebook = nbformat.read(TUTORIAL, as_version=4)
    nbformat.validate(notebook)
    assert not any(each.get("outputs") or each.get("execution_count") for each in notebook.cells)


@pytest.mark.slow
def test_the_tutorial_ends_in_a_pdf_and_shows_tables_figures_and_single_bars():
    notebook = nbformat.read(TUTORIAL, as_version=4)
    local = Config({"KernelManager": {"ip": "127.0.0.1"}})
    NotebookClient(notebook, timeout=900, config=local).execute()
    outputs = [output for each in notebook.cells for output in each.get("outputs", [])]
    assert not [output.text for output in outputs if output.output_type == "stream"]
    pages = [output.data.get("text/html", "") for output in outputs]
    bars = [page for page in pages if "<progress" in page]
    titles = [bar.split(" <progress")[0] for bar in bars]
    assert len(set(titles)) == len(titles) and all(bar.endswith("100%") for bar in bars)
    # Between these two, compare shows a bar for each stage that takes over a second.
    assert titles[0].startswith("Training") and titles[-1] == "Sweeping"
    assert all(title.startswith(("Playing", "Solving")) for title in titles[1:-1])
    assert sum(">lag bonus</td>" in page for page in pages) == 1
    assert sum("image/png" in output.data for output in outputs) == 3
    for name in ("throughput", "gap"):
        assert Path(f"tutorial/{name}.pdf").read_bytes().startswith(b"%PDF")

    rows = pd.read_csv("tutorial/sweep/sweep.csv")
    mbit_s = rows.pivot(index="edge_snr_db", columns="agent", values="throughput_mbit_s")
    assert list(mbit_s.index) == [0, 10, 20] and (mbit_s.diff().dropna() > 0).all(axis=None)
    for agent in ("lag bonus", "learner"):
        assert (mbit_s[agent] > 1.2 * mbit_s["round robin"]).all()
