import pytest

from noma_agents import make_agent
from noma_agents.aids import noting_uses
from noma_agents.wrappers import HindsightRegret, SubtractBest
from playing import make


def test_only_aids_that_know_more_say_so():
    with noting_uses() as outer:
        with noting_uses() as inner:
            SubtractBest(make(horizon=5))
        HindsightRegret(make(horizon=5)), HindsightRegret(make(horizon=5))
    assert inner == []
    assert outer == ["a reward made from each training episode's future channel"]


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("random", []),
        ("tbs", ["the ready-made scheduler tbs, which is told the scenario"]),
        ("pretrained", ["the pretrained weights of noma-gym"]),
    ],
)
def test_a_scheduler_says_so_when_it_is_made_and_when_it_plays(name, said):
    env = make(horizon=5)
    with noting_uses() as made:
        agent = make_agent(name, env)
    with noting_uses() as played:
        agent.predict(env.reset(seed=0)[0])
    assert made == played == said
