"""What is not a channel does not become a user unnoticed."""

import numpy as np
import pandas as pd
import pytest

from noma_gym import InputError

ANN, BOB = np.random.default_rng(3).normal(10, 4, (2, 30)).round(1)
ROWS = np.arange(30)
TIMES_S = ROWS / 50


def table(**columns):
    return pd.DataFrame({"time_s": TIMES_S, **columns}).to_csv(index=False)


@pytest.mark.parametrize("values", [TIMES_S, TIMES_S + 0.01, 1000 * TIMES_S, ROWS + 7])
def test_a_second_clock_or_a_row_count_is_refused(read, values):
    text = table(ann=ANN, other=values, bob=BOB)
    with pytest.raises(InputError, match="'other' counts up"):
        read(text, unit="dB")
    assert read(text, unit="dB", column=["ann", "bob"]).users == ("ann", "bob")


def test_a_second_clock_without_a_header_is_refused(read):
    with pytest.raises(InputError, match="'2' counts up"):
        read(np.c_[TIMES_S, ANN, TIMES_S, BOB], unit="dB", time="0")


@pytest.mark.parametrize(
    ("values", "options"),
    [
        (ROWS % 10, {"user": "none"}),
        (np.cumsum(abs(ANN)) / 10, {}),
        (ROWS, {"column": "*"}),
        (ROWS, {"time": "none"}),
    ],
)
def test_what_may_be_a_counter_is_noted(read, values, options):
    notes = read(table(ann=ANN, other=values), unit="dB", **options).notes
    assert [note[:20] for note in notes if "rises" in note] == ["Column 'other' rises"]


def test_a_rising_column_that_is_called_snr_is_a_user(read):
    assert read(table(ue1_snr_db=ANN, ue2_snr_db=ROWS)).notes == ()


NEVER_MEASURED = {
    "column 'ue2_snr_db'": table(ue1_snr_db=ANN, ue2_snr_db=0.0),
    "column 'snr_db'": table(rsrp=ANN - 100, snr_db=0),
    "user 'bob'": table(ue=["ann", "bob"] * 15, snr_db=ANN.round() * (1 - ROWS % 2)),
}


@pytest.mark.parametrize("offset_db", [None, 3])
@pytest.mark.parametrize("name", NEVER_MEASURED)
def test_a_field_that_is_zero_throughout_is_refused(read, name, offset_db):
    with pytest.raises(InputError, match=f"{name} is 0 throughout"):
        read(NEVER_MEASURED[name], offset_db=offset_db)
    trace = read(NEVER_MEASURED[name], offset_db=offset_db, zeros="measured")
    assert trace.mean[-1] == (offset_db or 0)


@pytest.mark.parametrize("content", [np.tile([20, 10, 0], (30, 1)), table(ue1=ANN, ue2=-20)])
def test_other_steady_users_are_noted(read, content):
    assert "never changes" in read(content, unit="dB").notes[-1]


def test_the_parts_of_a_coefficient_are_not_two_users(read):
    with pytest.raises(InputError, match="no column is called SNR"):
        read(table(h_re=ANN, h_im=BOB), unit="dB")


def test_rntis_are_users_if_they_overlap(read):
    overlapping = np.where(np.isin(ROWS, [14, 15]), 8, 5)
    assert read(table(rnti=overlapping, snr_db=ANN)).users == ("5", "8")
    for name, values in {"rnti": 5 + ROWS // 15, "node": overlapping}.items():
        with pytest.raises(InputError, match="follow one another"):
            read(table(**{name: values}, snr_db=ANN))
