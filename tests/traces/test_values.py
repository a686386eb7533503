"""Columns, units and unusable samples."""

import copy
import pickle
from dataclasses import astuple, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from noma_gym import InputError, load_trace


@pytest.mark.parametrize(
    ("name", "unit", "snr_db"),
    [
        ("SINR(dB)", "dB", 10),
        ("snrDb", "dB", 10),
        ("sinrLinear", "linear", 10),
        ("wb_cqi", "CQI", 10.37),
    ],
)
def test_the_header_gives_the_unit(read, name, unit, snr_db):
    trace = read(f"t,rsrp,{name}\n0,-80,10\n1,-81,1\n")
    assert (trace.columns, trace.unit, trace.snr_db[0, 0]) == ((name,), unit, snr_db)


@pytest.mark.parametrize("content", ["snr\n100\n1\n", np.array([100.0, 1]), {"snr": [100.0, 1]}])
def test_linear_or_db_is_never_guessed(read, content):
    with pytest.raises(InputError, match="set `unit`"):
        read(content)
    assert read(content, unit="db").snr_db.tolist() == [[100], [1]]
    linear = read(content, unit="Linear")
    assert (linear.snr_db.tolist(), linear.mean, linear.mean_db) == ([[20], [0]], (50.5,), (10,))


def test_a_unit_that_contradicts_the_header_wins_with_a_note(read):
    trace = read("snr_db\n100\n1\n", unit="linear")
    assert trace.snr_db[0, 0] == 20
    assert "header says dB" in trace.notes[0]


def test_cqi_is_interpolated_between_thresholds(read):
    assert_allclose(read("cqi\n15\n6.5\n1\n0\n").snr_db[:, 0], [19.83, 3.6985, -6.934, -8.721])


@pytest.mark.parametrize(("name", "marker"), [("snr_db", -128), ("snr_db", "inf"), ("cqi", 255)])
def test_a_loggers_marker_is_dropped_and_counted(read, name, marker):
    trace = read(f"{name}\n5\n{marker}\n7\n")
    assert trace.snr_db[1] == trace.snr_db[0]
    assert (trace.implausible, trace.missing, trace.mean) == ((1,), (0,), (6,))


def test_many_implausible_values_mean_the_wrong_unit(read):
    with pytest.raises(InputError, match="check `unit`"):
        read(np.linspace(-10, 20, 30), unit="linear")


def test_zeros_are_missing_only_where_they_stand_out(read):
    placeholders, whole_db = "snr_db\n31.5\n0\n0\n0\n32.5\n", "snr_db\n1\n0\n0\n0\n-1\n"
    assert read(placeholders).missing == (3,)
    assert read(placeholders, zeros="measured").missing == (0,)
    assert read(whole_db).missing == (0,)
    assert read(whole_db, zeros="missing").missing == (3,)


@pytest.mark.parametrize(
    ("column", "first_row"),
    [("LOAD", [5]), ("ue*", [3, 4]), (["ue_b", "load"], [4, 5])],
)
def test_column_takes_a_name_a_pattern_or_a_list(read, column, first_row):
    trace = read("t,ue_a,ue_b,load (%)\n0,3,4,5\n1,2,1,0\n", column=column, unit="dB")
    assert trace.snr_db[0].tolist() == first_row


def test_columns_without_a_header_count_from_zero(read):
    text = "".join(f"{row / 2 + u / 10} {u} {5.5 + u}\n" for row in range(5) for u in (0, 1))
    with pytest.raises(InputError, match="set `time` to '0'"):
        read(text, unit="dB")
    with pytest.raises(InputError, match="set `user` to '1'"):
        read(text, unit="dB", time="0")
    assert read(text, unit="dB", time="0", user="1").mean == (5.5, 6.5)


def test_numbered_users_sort_by_number(read):
    assert read("ue,snr_db\n10,1\n2,2\n10,1\n2.0,2\n").users == ("2", "10")


def test_files_of_one_name_get_distinct_labels(save):
    trace = load_trace([save("snr_db\n1\n", "a/log.csv"), save("snr_db\n2\n", "b/log.csv")])
    assert len(set(trace.users)) == 2


def test_a_star_in_a_path_matches_files(save, tmp_path):
    for number in (10, 2):
        save(f"snr_db\n{number}\n", f"ue{number}.csv")
    assert load_trace(tmp_path / "ue*.csv").snr_db.tolist() == [[2, 10]]


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("t_s,ann,level\n0,1,2\n1,4,3\n", "each of 'ann', 'level' as a user"),
        ("t_s,ue1,,ue2\n0,1,2,3\n1,4,3,2\n", "Left out column 2"),
        ("c. 8.5,1.5\n3.5,2.5\n1.5,0.5\n", "Skipped line 1"),
        ("snr\n1\nrestarting\n2\n", "such as 'restarting'"),
        (np.ones((2, 5)), "look like users x samples"),
    ],
)
def test_doubts_are_noted(read, content, note):
    assert note in " ".join(read(content, unit="dB").notes)


def test_a_trace_and_its_copies_are_read_only(read):
    trace = read("snr_db\n1\n2\n")
    for each in (trace, copy.deepcopy(trace), pickle.loads(pickle.dumps(trace))):
        assert each.snr_db.tolist() == [[1], [2]]
        array = each.snr_db
        while isinstance(array, np.ndarray):
            with pytest.raises(ValueError, match="WRITEABLE"):
                array.setflags(write=True)
            array = array.base
        assert isinstance(array, bytes)
        hash(astuple(each)[1:])  # Only what cannot change has a hash.


def test_a_trace_shares_nothing_with_what_it_was_made_from(read):
    snr_db, users = np.ones((3, 1)), ["ann"]
    trace = replace(read("snr_db\n1\n2\n"), snr_db=snr_db[:2], users=users)
    snr_db[0], users[0] = 9, "bob"
    assert (trace.snr_db.tolist(), trace.users) == ([[1], [1]], ("ann",))


def test_negative_snrs_are_in_db(read):
    trace = read("sinr\n4\n-2.5\n7\n")
    assert (trace.unit, trace.snr_db[:, 0].tolist()) == ("dB", [4, -2.5, 7])
    assert read("ue1,ue2\n14,3\n12,-2\n").unit == "dB"


@pytest.mark.parametrize("text", ["snr\n4\n-1\n", "snr\n4\n-999\n", "h\n0.4\n-1.3\n"])
def test_markers_and_real_coefficients_do_not_prove_db(read, text):
    with pytest.raises(InputError, match="set `unit`"):
        read(text)
