"""Agents as commit c8860eb pickled them, before they had played."""

import gzip
import pickle
from pathlib import Path

import pytest

from noma_agents import make_agent
from noma_agents.learned import TrainedAgent
from noma_gym.tasks import make_env
from package.pins_f26ba97 import play_on

STORED = Path(__file__).parent / "stored/c8860eb/agents.pickle.gz"
AGENTS = pickle.loads(gzip.decompress(STORED.read_bytes()))


def played(agent):
    env = make_env(agent.scenario)
    return play_on(env, agent, env.reset(seed=3)[0], 30)


@pytest.mark.parametrize(("name", "options", "agent"), AGENTS["schedulers"])
def test_a_scheduler_keeps_its_options(name, options, agent):
    assert played(agent) == played(make_agent(name, agent.scenario, **options))
    assert played(agent) != played(make_agent(name, agent.scenario))


def test_a_central_model_with_masks_still_plays():
    agent = AGENTS["central"]
    assert played(agent) == played(TrainedAgent(agent.policy, agent.scenario))
