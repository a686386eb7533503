import json

import pytest

from noma_agents import make_agent, simulate
from noma_gym import InputError, Scenario, episode_performance, optimum, score
from noma_train import reproduce
from noma_train.paper import short_term, summary


def test_each_point_is_the_score_of_its_agent_and_window(monkeypatch, tmp_path):
    monkeypatch.setattr(short_term, "_WINDOWS_SLOTS", (5, 50))
    monkeypatch.setattr(short_term, "_LASTING_SLOTS", 50)
    monkeypatch.setattr(short_term, "default_episodes", lambda scenario: 6)
    numbers = reproduce("short-term", out=".")["short-term"]
    assert json.loads((tmp_path / "short-term.json").read_text())["new"] == numbers["new"]
    figures = {"short-term.png", "short-term.pdf", "short-term-lasting.png"}
    assert figures < {path.name for path in tmp_path.iterdir()}

    seeds = range(10**9, 10**9 + 6)
    for setting, horizon in (("new", 5), ("lasting", 50)):
        scenario, (short, long) = Scenario(horizon=horizon, fairness_window=5), numbers[setting]
        optima = [optimum(episode_performance(scenario, seed), scenario).value for seed in seeds]
        assert [row["agent"] for row in short["rows"]] == list(short_term._AGENTS)
        assert "dp-oracle" not in [row["agent"] for row in long["rows"]]
        curves = {
            line.get_label(): line.get_xydata().tolist()
            for line in short_term.draw(numbers, setting).axes[0].lines
        }
        for row in short["rows"]:
            agent = make_agent(row["agent"], scenario)
            expected = score([simulate(agent, seed).value for seed in seeds], optima)
            assert curves[row["agent"]][0] == pytest.approx([5, expected])
            assert f"{expected:.4f} [{row['score_low']:.4f}" in summary(numbers)


def test_the_ceiling_is_left_out_only_where_it_is_refused():
    for window_slots in short_term._WINDOWS_SLOTS:
        if window_slots > short_term._MAX_CEILING_WINDOW_SLOTS:
            with pytest.raises(InputError, match="states"):
                make_agent("dp-oracle", Scenario(horizon=window_slots))
