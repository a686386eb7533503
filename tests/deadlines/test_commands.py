"""What the command line does differently for packets."""

import sys

import pytest

from noma_train.__main__ import main


def output(monkeypatch, capsys, *arguments):
    monkeypatch.setattr(sys, "argv", ["noma-gym", *arguments])
    with pytest.raises(SystemExit):
        main()
    return " ".join("".join(capsys.readouterr()).split())


def test_a_table_of_packets_is_read_once_its_unit_is_given(tmp_path, monkeypatch, capsys):
    rows = "".join(f"{10 * k},500\n" for k in range(20))
    (tmp_path / "frames.csv").write_text(f"time_ms,size\n{rows}")
    run = (monkeypatch, capsys, "run", "edf", "--horizon", "109", "--mean-snr-db", "30")
    assert "set `size_unit`" in output(*run, "--traffic", "frames.csv")
    with_unit = '{paths="frames.csv", size_unit="bytes"}'
    assert "Utility: 0.4587 packets" in output(*run, "--traffic", with_unit)  # 50 in 109 slots


def test_run_shows_no_bounds_on_shares(monkeypatch, capsys):
    shown = output(monkeypatch, capsys, "run", "edf", "--scenario", "xr", "--horizon", "30")
    assert "user share rate (bps/Hz) packets delivered" in shown


def test_run_refuses_too_large_a_bound_before_it_plays(monkeypatch, capsys):
    unplayable = "builtins:object"  # which would be refused in its turn, as it has no predict
    shown = output(
        monkeypatch, capsys, "run", unplayable, "--scenario", "xr", "--horizon", "1000000"
    )
    assert "coefficients, and the limit is" in shown


def test_feasible_gives_no_verdict_on_floors(monkeypatch, capsys):
    assert "no shares to check" in output(monkeypatch, capsys, "feasible", "--scenario", "xr")
