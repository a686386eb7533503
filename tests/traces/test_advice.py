"""Doing what an error says, word for word, ends in the right trace."""

import json
import re

import numpy as np
import pytest
from typer.testing import CliRunner

from noma_gym import InputError, load_trace
from noma_train.cli.app import app

SNR = [5.5, 7.5, 4.5, 6.5] * 3


def log(header, row):
    return header + "\n" + "".join(row(n, snr) + "\n" for n, snr in enumerate(SNR))


def past_midnight(ending):
    times = ["01/02/2024 23:59:59", "02/02/2024 00:00:00"]
    return f'time,snr_db\n"{times[0]}{ending}",5\n"{times[1]}{ending}",7\n'


# In each, the first choice that the errors offer leads to users whose mean is 6 dB.
FILES = {
    "unit": log("snr", lambda n, snr: f"{snr}"),
    "two quantities": log("dl_snr,ul_snr", lambda n, snr: f"{snr},1"),
    "no known name": log("time_s,level,rsrp", lambda n, snr: f"{n},{snr},-80"),
    "two clocks": log("time,elapsed,snr_db", lambda n, snr: f"{n},{50 * n},{snr}"),
    "two user columns": log("ue,device,snr_db", lambda n, snr: f"{n // 4},1,{snr}"),
    "no header": "".join(f"{n / 2} {n // 4} {snr}\n" for n, snr in enumerate(SNR)),
    "second clock": log("t,ann,other,bob", lambda n, snr: f"{n},{snr},{n},{snr}"),
    "two links": log("t,Source,snr_db", lambda n, snr: f"{n},1,{snr}\n{n + 0.01},2,{12 - snr}"),
    "two cells": log("t,ue,cell,snr_db", lambda n, snr: f"{n},1,4,-9\n{n},1,7,{snr}"),
    "turns": log("t,rnti,snr_db", lambda n, snr: f"{n},{n // 4 + 1},{snr}"),
    "day or month": past_midnight(""),
    "day or month, decimal comma": past_midnight(",250"),
    "day or month, zone": past_midnight(" CET"),
    "two matrices": {"a": np.c_[SNR, SNR], "b": np.ones((12, 2))},
    "times of another length": {"snr": np.c_[SNR, SNR], "t": np.arange(5)},
    "users x samples": np.tile([[5], [7]], 20),
}


def advice(message, option):
    found = re.search(rf"set {option} to [^']*'([^']+)'", message)
    assert found, message
    return found.groups()


@pytest.mark.parametrize("name", FILES)
def test_following_the_keywords(save, name):
    path, options = save(FILES[name]), {}
    while True:
        try:
            trace = load_trace(path, **options)
            break
        except InputError as error:
            keyword, value = advice(str(error), r"`(\w+)`")
            assert keyword not in options and "--" not in str(error)
            options[keyword] = value
    assert options and set(trace.mean_db) == {6}


@pytest.mark.parametrize("name", FILES)
def test_following_the_flags(save, name):
    arguments = ["trace", str(save(FILES[name])), "--json"]
    while (result := CliRunner().invoke(app, arguments)).exit_code:
        flag, value = advice(result.stderr, r"(--[-\w]+)")
        assert flag not in arguments and "`" not in result.stderr
        arguments += [flag, value]
    assert set(json.loads(result.stdout)["mean_db"]) == {6} and "`" not in result.stdout


@pytest.mark.parametrize("align", [None, "start"])
def test_a_user_with_one_sample_is_named_since_no_alignment_helps(read, align):
    with pytest.raises(InputError, match=r"one sample of user 'c'; remove that user$"):
        read("t,user,snr_db\n0,a,1\n1,a,2\n2,a,3\n1,c,7\n", align=align)


def test_users_who_only_touch_can_be_aligned_on_their_starts(read):
    text = "t,user,snr_db\n0,a,1\n1,a,2\n1,b,3\n2,b,4\n"
    with pytest.raises(InputError, match="set `align` to 'start'"):
        read(text)
    assert read(text, align="start").snr_db.tolist() == [[1, 3], [2, 4]]


@pytest.mark.parametrize("command", ["run", "compare", "feasible"])
def test_commands_that_take_a_trace_name_flags_too(save, command):
    path = save("snr\n-60\n-62\n")
    result = CliRunner().invoke(app, [command, "--trace", str(path)])
    assert "set --offset-db to" in result.stderr
