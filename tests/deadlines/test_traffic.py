"""The traffic's models and fields, and users' own tables."""

import pickle
import re

import gymnasium
import numpy as np
import pytest
from scipy import stats

from noma_gym import (
    InputError,
    Scenario,
    Traffic,
    episode_arrivals,
    episode_snr_db,
    load_traffic,
)
from noma_gym.scenario import as_scenario
from noma_train.protocol import seen_in_training, with_part

pytestmark = pytest.mark.filterwarnings("error")


def test_xr_frames_have_their_sizes_phases_and_jitter():
    scenario = Scenario(
        traffic="xr", bandwidth_hz=1e9, n_users=200, max_active=1, slot_s=1e-5, horizon=100_000
    )
    slots, users, bits = episode_arrivals(scenario, 0).T
    assert (np.diff(slots) >= 0).all() and len(slots) == pytest.approx(200 * 60, rel=0.002)
    assert stats.kstest(bits / (1e7 / 60), stats.norm(1, 0.105).cdf).pvalue > 0.01
    turns = np.exp(2j * np.pi * 60e-5 * slots)
    phases = np.array([turns[users == user].mean() for user in range(200)])
    assert stats.kstest(np.angle(phases), stats.uniform(-np.pi, 2 * np.pi).cdf).pvalue > 0.01
    jitter_ms = np.angle(turns / phases[users]) / (2 * np.pi * 0.06)
    assert jitter_ms.std() == pytest.approx(2 * stats.truncnorm(-2, 2).std(), rel=0.03)
    assert 3.9 < np.abs(jitter_ms).max() < 4.9  # the phases are estimates


@pytest.mark.parametrize("model", ["xr", "poisson"])
def test_every_slot_up_to_the_last_deadline_gets_the_mean_load(model):
    loads = {"traffic_mbit_s": [2, 30], "packet_rate_hz": [500, 3000], "deadline_slots": [2, 5]}
    scenario = Scenario(traffic=model, horizon=12, **loads)
    counts, bits = np.zeros((2, 12, 2))
    for seed in range(400):
        slots, users, sizes = episode_arrivals(scenario, seed).T
        np.add.at(counts, (slots, users), 1 / 400)
        np.add.at(bits, (slots, users), sizes / 400)
    np.testing.assert_allclose(counts[:, 0], [0.5] * 11 + [0], atol=0.11)
    np.testing.assert_allclose(counts[:, 1], [3] * 8 + [0] * 4, atol=0.27)
    np.testing.assert_allclose(bits.sum(axis=0) / counts.sum(axis=0), [4000, 10_000], 0.01)


def test_poisson_packets_have_one_size_and_exponential_gaps():
    scenario = Scenario(
        traffic="poisson", bandwidth_hz=1e10, n_users=1, slot_s=1e-6, horizon=30_000_000
    )
    slots, _, bits = episode_arrivals(scenario, 0).T
    assert set(bits) == {166_667}
    assert stats.kstest(np.diff(slots), stats.expon(scale=1e6 / 60).cdf).pvalue > 0.01


def test_a_seed_has_its_own_packets_and_the_channel_of_the_other_tasks():
    np.testing.assert_array_equal(
        episode_snr_db("xr", 3), episode_snr_db(Scenario(doppler_hz=11), 3)
    )
    rows = episode_arrivals("xr", 3)
    assert not np.array_equal(rows[:20], episode_arrivals("xr", 4)[:20])
    np.testing.assert_array_equal(
        rows[:20], episode_arrivals(as_scenario("xr", horizon=200), 3)[:20]
    )


def test_listed_rows_arrive_in_their_order_unless_they_are_due_after_the_end():
    rows = [(5, 1, 7), (0, 1, 9), (5, 1, 3), (6, 0, 1)]
    with pytest.warns(UserWarning, match="1 of the rows of traffic never arrive"):
        scenario = Scenario(traffic=rows, horizon=15)
    assert episode_arrivals(scenario, 8).tolist() == [[0, 1, 9], [5, 1, 7], [5, 1, 3]]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"min_share": 0.1}, "drop min_share"),
        ({"max_share": 0.5}, "drop max_share"),
        ({"fairness_window": 20}, "drop fairness_window"),
        ({"performance": np.ones((1000, 15))}, "drop performance"),
        ({"max_performance": 20}, "drop max_performance"),
        ({"report_delay_slots": 2}, "a scenario has one task"),
        ({"traffic": "poison"}, "did you mean 'poisson'"),
        ({"traffic": []}, "non-empty"),
        ({"traffic": [(0, 0)]}, "2 columns"),
        ({"traffic": [(0.5, 0, 8)]}, "slot in row 0 of traffic must be a whole"),
        ({"traffic": [(0, 0, 8), (-1, 0, 8)]}, "slot in row 1"),
        ({"traffic": [(0, 0, 0)]}, "bits in row 0"),
        ({"traffic": [(0, 5, 8)]}, "names user 5"),
        ({"traffic": Traffic([(0.5, 0, 8)])}, "covers 500 slots"),
        ({"traffic": Traffic([(2, 1, 8)]), "n_users": 3}, "recorded for 2 users"),
        ({"trace_part": "train"}, "trace_part needs"),
        ({"deadline_slots": 2.5}, "deadline_slots must be a whole"),
        ({"deadline_slots": 1001}, "lower it, or raise horizon"),
        ({"min_delivery": 80}, "min_delivery must be .* from 0 to 1"),
        ({"traffic_mbit_s": [1, 2], "packet_rate_hz": [1, 2, 3]}, "in dispute"),
        ({"traffic_mbit_s": 1e-9}, "packets of 1.67e-05 bits"),
        ({"packet_rate_hz": 2e6}, "the limit is 5,000,000"),
        ({"horizon": 10**12}, "the limit is 5,000,000"),
        ({"bandwidth_hz": 1e12}, "a slot can carry"),
    ],
)
def test_bad_fields_are_refused(fields, message):
    with pytest.raises(InputError, match=message):
        Scenario(**{"traffic": "xr"} | fields)


def test_what_cannot_work_is_said():
    with pytest.warns(UserWarning, match="traffic_mbit_s has no effect"):
        Scenario(traffic=[(0, 0, 8)], traffic_mbit_s=3)
    with pytest.warns(UserWarning, match="Most packets are larger than the 600,000 bits"):
        Scenario(traffic_mbit_s=50)
    with pytest.raises(InputError, match="no packets"):
        episode_arrivals("default", 0)
    with pytest.raises(InputError, match="use fewer copies"):
        gymnasium.make_vec("NomaDeadlines-v0", 1000, horizon=10**6)


def numbered_recording(n_users):
    """Each user gets a packet every 4 ms for a second. Its size tells which it is."""
    rows = [(k * 0.004, user, 1 + k) for k in range(251) for user in range(n_users)]
    return Traffic(rows)


@pytest.mark.parametrize("n_recorded", [1, 3])
def test_episodes_are_unbroken_stretches_of_their_part_of_a_recording(n_recorded):
    scenario = Scenario(traffic=numbered_recording(n_recorded), n_users=3, horizon=109)
    parts, used = {x: with_part(scenario, x) for x in ("train", "eval")}, {}
    for name, part in parts.items():
        used[name], are_together = set(), []
        for seed in range(100):
            rows = episode_arrivals(part, seed)
            by_user = [rows[rows[:, 1] == user] for user in range(3)]
            for own in by_user:
                assert np.diff(own, axis=0).tolist() == [[4, 0, 1]] * 24 and own[0, 0] < 4
            used[name] |= set(rows[:, 2])
            are_together.append(len({own[0, 2] for own in by_user}) == 1)
        assert np.mean(are_together) == pytest.approx(int(n_recorded > 1), abs=0.05)
    assert min(used["train"]) < 10 and 165 < max(used["train"]) <= 176 < min(used["eval"])
    assert seen_in_training(scenario, parts["eval"])
    assert not seen_in_training(parts["train"], parts["eval"])


@pytest.mark.parametrize("traffic", [numbered_recording(2), [(3, 1, 8), (0, 0, 5)]])
def test_own_traffic_survives_a_file_and_a_pickle(traffic):
    scenario = Scenario(traffic=traffic, horizon=50, deadline_slots=[3, 4])
    scenario.save("own.toml")
    for copy in (Scenario.load("own.toml"), pickle.loads(pickle.dumps(scenario))):
        assert copy == scenario != scenario.replace(traffic=[(0, 0, 5)])
        np.testing.assert_array_equal(episode_arrivals(copy, 1), episode_arrivals(scenario, 1))


def loaded(tmp_path, text, **options):
    (tmp_path / "packets.csv").write_text(text)
    return load_traffic("packets.csv", **options).rows


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("time_ms,ue,size_bytes\n10,b,200\n12.5,a,100\n30,b,50\n", {}),
        ("Length (bits);User;Time [s]\n800;2;0,0035\n1600;10;0,001\n400;10;0,021\n", {}),
        (
            "t,flow,len\n0,2,200\n2500,1,100\n20000,2,50\n",
            {"user": "flow", "time_unit": "us", "size_unit": "bytes"},
        ),
        (
            "0 2 200\n2.5 1 100\n20 2 50\n",
            {"time": "0", "user": "1", "size": "2", "time_unit": "ms", "size_unit": "bytes"},
        ),
        ("time,ue,bytes\n10:00:00.0000,2,200\n10:00:00.0025,1,100\n10:00:00.0200,2,50\n", {}),
    ],
)
def test_tables_are_read_in_their_units(tmp_path, text, options):
    expected = [(0.0025, 0, 800), (0, 1, 1600), (0.02, 1, 400)]
    np.testing.assert_allclose(loaded(tmp_path, text, **options), expected, atol=1e-6)


def test_a_scenario_file_reads_frames_with_the_time_to_the_next(tmp_path):
    header = "# Frame rate: 50 FPS\n# CSV Format: burstSizeBytes, timeToNextFrameSeconds\n"
    (tmp_path / "a.csv").write_text(header + "100,0.02\n110,0.03\n120,0.02\n130,0.02\n")
    (tmp_path / "b.csv").write_text(header + "10,0.025\n20,0.03\n30,0.01\n")
    (tmp_path / "own.toml").write_text('horizon = 20\n[traffic]\npaths = ["*.csv"]\n')
    scenario = Scenario.load("own.toml")
    first, second = [(0, 0, 800), (0.02, 0, 880), (0.05, 0, 960)], [(0, 1, 80), (0.025, 1, 160)]
    np.testing.assert_allclose(scenario.traffic.rows, [*first, *second, (0.055, 1, 240)])
    assert scenario.n_users == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,bytes\n0,1\n1,2\n", "set `time_unit`"),
        ("slot,bytes\n0,1\n1,2\n", "set `time_unit`"),
        ("time_s,size\n0,1\n1,2\n", "set `size_unit`"),
        ("time_s,size (k bytes)\n0,1\n1,2\n", "set `size_unit`"),
        ("time_s,bytes\n0,1.5\n1,2\n", "not whole"),
        ("time_s,bytes,bits\n0,1,8\n1,2,16\n", "set `size` to one of"),
        ("time_s,dst,bytes\n0,1,8\n1,2,16\n", "set `user`"),
        ("interarrival time (s),bytes\n0,1\n1,2\n", "name it as `gap`"),
        ("time_s,bytes\n0.02,1\n0.01,2\n0.02,2\n", "name it as `gap`"),
        ("time_s,bytes\n0,1\n1,\n2,3\n", "packet 2 has"),
        ("time_s,bytes\n0,1\n1,-2\n", "packet 2 has '-2'"),
        ("time_s,ue,bytes\n0,1,5\n1,,5\n", "packet 2 has"),
        ("5,1\n6,2\n7,4\n", "set `size`"),
    ],
)
def test_what_a_table_leaves_open_is_asked_for(tmp_path, text, message):
    with pytest.raises(InputError, match=f"packets.csv: .*{re.escape(message)}"):
        loaded(tmp_path, text)


def test_a_log_of_both_directions_says_that_both_count(tmp_path):
    path = tmp_path / "capture.csv"
    path.write_text("time_s,size_bytes,direction\n0,100,DL\n0.5,20,UL\n1,300,DL\n")
    with pytest.warns(UserWarning, match="both values of 'direction' count"):
        load_traffic(path)
    path.write_text("time_s,size_bytes,direction\n0,100,DL\n1,300,DL\n")
    load_traffic(path)  # a warning would be an error
