"""Users on one time grid."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from noma_gym import InputError


def log(times_s, values):
    return "time_s,snr_db\n" + "".join(f"{t},{v}\n" for t, v in zip(times_s, values, strict=True))


def test_overlapping_recordings_keep_their_shared_span(read):
    files = log(range(5), [1, 2, 3, 4, 5]), log(range(2, 6), [6, 7, 8, 9])
    trace = read(*files)
    assert trace.snr_db.T.tolist() == [[3, 4, 5], [6, 7, 8]]
    assert "leaves out 3 of 9 samples" in trace.notes[0]
    assert read(*files, align="start").snr_db.T.tolist() == [[1, 2, 3, 4], [6, 7, 8, 9]]


def test_separate_recordings_align_on_their_starts(read):
    files = log(range(3), [1, 2, 3]), log(range(100, 103), [6, 7, 8])
    trace = read(*files)
    assert trace.snr_db.T.tolist() == [[1, 2, 3], [6, 7, 8]]
    assert "own start" in trace.notes[0]
    with pytest.raises(InputError, match="share no span"):
        read(*files, align="time")


def test_a_slower_user_is_held_between_samples(read):
    trace = read(log(range(7), range(1, 8)), log([0, 3, 6], [10, 20, 30]))
    assert trace.snr_db[:, 1].tolist() == [10, 10, 10, 20, 20, 20, 30]
    assert (trace.held, trace.longest_gap, trace.missing) == ((0, 4), (0, 2), (0, 0))


def test_the_first_usable_sample_stands_in_before_itself(read):
    assert read(log(range(3), ["", 5, 6])).snr_db[:, 0].tolist() == [5, 5, 6]


def test_values_at_one_time_are_averaged(read):
    trace = read(log([0, 1, 1, 2, 3], [1, 2, 4, 5, 6]))
    assert trace.snr_db[:, 0].tolist() == [1, 3, 5, 6]
    assert "differed at 1 times" in trace.notes[0]


def test_time_none_keeps_every_row_in_order(read):
    trace = read(log([9, 1, 1, 2], [1, 2, 4, 5]), time="none")
    assert (trace.snr_db[:, 0].tolist(), trace.sample_period_s) == ([1, 2, 4, 5], None)


def test_a_slot_counter_aligns_but_gives_no_period(read):
    trace = read("slot,snr_db\n0,1\n1,2\n2,3\n4,4\n")
    assert (trace.snr_db[:, 0].tolist(), trace.sample_period_s) == ([1, 2, 3, 3, 4], None)


@pytest.mark.parametrize("seed", range(9))
def test_any_shape_of_a_gappy_log_holds_the_last_value(read, seed):
    rng = np.random.default_rng(seed)
    n_rows, n_users = rng.integers(30, 200), rng.integers(1, 6)
    period_s = rng.choice([0.001, 0.04, 0.25, 2])
    values = rng.normal(10, 8, (n_rows, n_users))
    values[1:-1][rng.random((n_rows - 2, n_users)) < 0.2] = np.nan
    times_s = pd.Index(rng.choice([0, 1.7e9]) + period_s * np.arange(n_rows), name="time_s")
    wide = pd.DataFrame(values, times_s, [f"ue{user}" for user in range(n_users)])
    long = wide.melt(var_name="user", value_name="snr", ignore_index=False).dropna()
    style = [{}, {"sep": "\t"}, {"sep": ";", "decimal": ","}][seed % 3]
    shapes = [
        [wide.to_csv(**style)],
        [long.sample(frac=1, random_state=seed).to_csv(**style)],
        [wide[user].dropna().to_csv(**style) for user in wide],
    ]
    for files in shapes:
        trace = read(*files, unit="dB")
        assert_allclose(trace.snr_db, wide.ffill())
        assert trace.sample_period_s == pytest.approx(period_s, rel=1e-4)
        assert (trace.held, trace.usable) == (tuple(wide.isna().sum()), tuple(wide.count()))
        assert_allclose(trace.mean, wide.mean())


@pytest.mark.parametrize("seed", range(5))
def test_jitter_in_the_clocks_loses_no_sample(read, seed):
    rng = np.random.default_rng(seed)
    values = rng.normal(10, 8, (3, 300))
    times_s = 0.05 * (np.arange(300) + rng.uniform(-0.15, 0.15, values.shape))
    trace = read(*map(log, times_s, values))
    assert_allclose(trace.snr_db, values.T)
    assert trace.sample_period_s == pytest.approx(0.05, rel=0.002)
