"""PPO in one file, in the style of CleanRL, as an entry for the benchmark. It needs only torch.

    noma-gym benchmark examples.ppo_from_scratch:train --name my-ppo

For a quick look while you tune, add: --validation --scenario default --steps 2e5 --seeds 1

The benchmark calls `train` once for each scenario and seed. Copy this file, and change it.
"""

import numpy as np
import torch
from gymnasium.spaces import Box, MultiDiscrete
from torch import nn
from torch.distributions import Categorical, Normal

N_COPIES, N_STEPS, N_EPOCHS, BATCH_SIZE = 250, 20, 2, 1024
LEARNING_RATE, GAMMA, GAE_LAMBDA = 5e-3, 0.8, 0.3
CLIP_RANGE, ENTROPY_WEIGHT, VALUE_WEIGHT, MAX_GRADIENT_NORM = 0.2, 0.003, 0.5, 0.5
REPORT_EVERY_SLOTS = 100_000


def mlp(n_inputs, n_outputs, gain):
    first, last = nn.Linear(n_inputs, 64), nn.Linear(64, n_outputs)
    for layer, layer_gain in ((first, np.sqrt(2)), (last, gain)):
        nn.init.orthogonal_(layer.weight, layer_gain)
        nn.init.zeros_(layer.bias)
    return nn.Sequential(first, nn.Tanh(), last)


class Agent(nn.Module):
    """Its policy is a Gaussian for a Box, and otherwise a categorical for each entry."""

    def __init__(self, observation_space, action_space):
        super().__init__()
        self.action_space, self.is_continuous = action_space, isinstance(action_space, Box)
        if self.is_continuous:
            self.sizes = list(action_space.shape)
            self.log_deviation = nn.Parameter(torch.full(action_space.shape, -0.5))
        else:
            has_parts = isinstance(action_space, MultiDiscrete)
            self.sizes = action_space.nvec.tolist() if has_parts else [int(action_space.n)]
        self.actor = mlp(observation_space.shape[0], sum(self.sizes), gain=0.01)
        self.critic = mlp(observation_space.shape[0], 1, gain=1.0)

    def forward(self, observations, actions=None):
        """Actions, drawn unless given, with their log probabilities and entropies, and values."""
        outputs = self.actor(observations)
        if self.is_continuous:
            parts = [Normal(outputs, self.log_deviation.exp(), validate_args=False)]
        else:
            by_entry = outputs[:, None].split(self.sizes, dim=-1)
            parts = [Categorical(logits=logits, validate_args=False) for logits in by_entry]
        if actions is None:
            actions = torch.cat([part.sample() for part in parts], dim=-1)
        pairs = zip(parts, actions.chunk(len(parts), dim=-1), strict=True)
        log_probabilities = sum(part.log_prob(taken).sum(-1) for part, taken in pairs)
        entropies = sum(part.entropy().sum(-1) for part in parts)
        return actions, log_probabilities, entropies, self.critic(observations)[:, 0]

    def for_env(self, actions):
        actions = actions.numpy().reshape(-1, *self.action_space.shape)
        return actions.clip(-1, 1) if self.is_continuous else actions

    @torch.no_grad()
    def predict(self, observation):
        """The most likely action. This is all that scoring calls."""
        outputs = self.actor(torch.as_tensor(observation))
        if not self.is_continuous:
            outputs = torch.stack([logits.argmax() for logits in outputs.split(self.sizes)])
        return self.for_env(outputs)[0]


def train(envs, seed):
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    env = envs.vector(N_COPIES)  # in three-cells, it has a row for each cell of each copy
    agent = Agent(env.single_observation_space, env.single_action_space)
    optimiser = torch.optim.Adam(agent.parameters(), LEARNING_RATE, eps=1e-5)
    observations = torch.as_tensor(env.reset(seed=seed)[0])

    while envs.slots < envs.steps:
        optimiser.param_groups[0]["lr"] = LEARNING_RATE * (1 - envs.slots / envs.steps)

        # Play a rollout. A copy whose episode ends starts the next one in the same step.
        rollout, outcomes = [], []
        with torch.no_grad():
            for _ in range(N_STEPS):
                actions, log_probabilities, _, values = agent(observations)
                rollout.append((observations, actions, log_probabilities, values))
                reached, rewards, terminated, _, _ = env.step(agent.for_env(actions))
                outcomes.append((torch.as_tensor(rewards).float(), torch.as_tensor(~terminated)))
                observations = torch.as_tensor(reached)
            next_values = agent(observations)[-1]

        # Generalised advantage estimation, from the last step back.
        advantages, running = [], 0.0
        for (*_, values), (rewards, goes_on) in zip(rollout[::-1], outcomes[::-1], strict=True):
            error = rewards + GAMMA * goes_on * next_values - values
            running, next_values = error + GAMMA * GAE_LAMBDA * goes_on * running, values
            advantages.append(running)
        advantages = torch.cat(advantages[::-1])
        seen, taken, old_log_probabilities, old_values = map(torch.cat, zip(*rollout, strict=True))
        returns = advantages + old_values
        advantages = (advantages - advantages.mean()) / (advantages.std() + 1e-8)

        # Improve the clipped objective.
        for _ in range(N_EPOCHS):
            for rows in torch.randperm(len(seen)).split(BATCH_SIZE):
                _, log_probabilities, entropies, values = agent(seen[rows], taken[rows])
                ratios = (log_probabilities - old_log_probabilities[rows]).exp()
                clipped = ratios.clamp(1 - CLIP_RANGE, 1 + CLIP_RANGE)
                gains = torch.min(ratios * advantages[rows], clipped * advantages[rows])
                value_loss = (values - returns[rows]).square().mean()
                loss = VALUE_WEIGHT * value_loss - (gains + ENTROPY_WEIGHT * entropies).mean()
                optimiser.zero_grad()
                loss.backward()
                nn.utils.clip_grad_norm_(agent.parameters(), MAX_GRADIENT_NORM)
                optimiser.step()

        if envs.slots % REPORT_EVERY_SLOTS < N_COPIES * N_STEPS:
            envs.report(agent)  # a point of the learning curve
    return agent
