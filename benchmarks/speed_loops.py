"""The parts of speed.py that time steps, closed loops and the optimum, and weigh their memory."""

import multiprocessing
import resource
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor

import gymnasium as gym
import numpy as np
from ratios import Ratio, Timed, fastest_ns
from scipy import optimize, sparse

from noma_agents import make_agent, simulate
from noma_gym import (
    ENV_ID,
    LINK_ADAPTATION_ENV_ID,
    Scenario,
    episode_performance,
    optimum,
)

COPIES = 1024
CARTPOLE = "CartPole-v1"
POWER_CONTROL = "NomaPowerControl-v0"


def _random_actions(space: gym.Space, *shape: int) -> np.ndarray:
    generator, size = np.random.default_rng(0), (*shape, *space.shape)
    if isinstance(space, gym.spaces.Box):
        return generator.uniform(space.low, space.high, size).astype(space.dtype)
    return generator.integers(space.nvec if space.shape else space.n, size=size)


def single_steps(env_id: str, n_steps: int = 5000, **fields: object) -> Timed:
    env = gym.make(env_id, **fields)
    env.reset(seed=0)
    actions = _random_actions(env.action_space, min(n_steps, 5000))

    def work() -> None:
        for _ in range(n_steps // len(actions)):
            for action in actions:
                _, _, terminated, truncated, _ = env.step(action)
                if terminated or truncated:
                    env.reset()

    return work, n_steps


def vector_steps(env_id: str) -> Timed:
    """A whole episode of every copy, and the step that resets them."""
    envs = gym.make_vec(env_id, COPIES, vectorization_mode="vector_entry_point")
    envs.reset(seed=0)
    n_steps = 1 + (1000 if env_id == CARTPOLE else envs.scenario.horizon)
    actions = _random_actions(envs.single_action_space, n_steps, COPIES)

    def work() -> None:
        for row in actions:
            envs.step(row)

    return work, n_steps * COPIES


def closed_loop(n_slots: int, name: str = "tbs", **fields: object) -> Timed:
    agent = make_agent(name, Scenario(horizon=n_slots, **fields))
    return lambda: simulate(agent, seed=0), n_slots


def fading_alone(n_blocks: int = 64, block_slots: int = 8192) -> Timed:
    generator, block = np.random.default_rng(0), np.empty((block_slots, 5), np.float32)

    def work() -> None:
        for _ in range(n_blocks):
            generator.standard_exponential(dtype=np.float32, out=block)

    return work, n_blocks * block_slots


def numpy_loop(n_slots: int = 1000) -> Timed:
    """Channel and TBS as one would first write them, without masks or bookkeeping."""
    scenario, generator = Scenario(), np.random.default_rng(0)
    membership, (first, second) = scenario.membership, np.array(scenario.virtual_users[5:]).T
    mean_snr, owed = np.logspace(1, 3, 5), scenario.quotas.lower

    def work() -> None:
        thresholds, counts = np.zeros(5), np.zeros(5)
        for slot in range(n_slots):
            snr = mean_snr * generator.exponential(size=5)
            strong, weak = np.maximum(snr[first], snr[second]), np.minimum(snr[first], snr[second])
            both = 1 / strong + 1 / weak
            sinr = np.concatenate([snr, 2 / (both + np.sqrt(both**2 + 4 / strong))])
            performance = membership.sum(axis=1) * np.minimum(np.log2(1 + sinr), 6)
            served = membership[np.argmax(performance + membership @ thresholds)]
            share_owed = (owed - counts) / (n_slots - slot)
            thresholds = np.maximum(0, thresholds + 15 / (slot + 3.5) * (share_owed - served))
            counts += served

    return work, n_slots


def full_program(performance: np.ndarray, scenario: Scenario) -> float:
    (n_slots, m), n, quotas = performance.shape, scenario.n_users, scenario.quotas
    served, slack = sparse.kron(np.ones((1, n_slots)), scenario.membership.T), sparse.eye_array(n)
    one_per_slot = sparse.kron(sparse.eye_array(n_slots), np.ones((1, m)))
    result = optimize.linprog(
        np.r_[-performance.ravel(), np.full(2 * n, scenario.penalty)],
        A_ub=sparse.block_array([[-served, -slack, None], [served, None, -slack]]),
        b_ub=np.r_[-quotas.lower, quotas.upper],
        A_eq=sparse.hstack([one_per_slot, sparse.csr_array((n_slots, 2 * n))]),
        b_eq=np.ones(n_slots),
        # The fastest of HiGHS's settings here; its defaults take over ten times as long.
        method="highs-ipm",
        options={"presolve": False},
    )
    return -result.fun / n_slots


def episode_optima(**fields: object) -> Timed:
    from noma_gym import episode_optimum  # the baseline runs this file too, and lacks the name

    scenario = Scenario(**fields)
    return lambda: [episode_optimum(scenario, seed) for seed in range(20)], 20 * scenario.horizon


def solver_sides() -> tuple[Timed, Timed]:
    scenario = Scenario()
    episodes = [episode_performance(scenario, seed) for seed in range(5)]
    np.testing.assert_allclose(
        optimum(episodes[0], scenario).value, full_program(episodes[0], scenario), atol=1e-6
    )
    return (
        (lambda: [full_program(episode, scenario) for episode in episodes], len(episodes)),
        (lambda: [optimum(episode, scenario) for episode in episodes], len(episodes)),
    )


def env_and_training_s() -> tuple[float, float]:
    """With the trainer's PPO settings, and the learning aids counted as env."""
    import torch

    from noma_train.training.learners import build_model
    from noma_train.training.settings import resolve_settings

    torch.set_num_threads(1)
    model = build_model(resolve_settings(Scenario(), "ppo"), Scenario())
    model.learn(1)
    step, spent_ns = model.env.step, []

    def timed_step(actions: np.ndarray) -> object:
        started = time.thread_time_ns()
        result = step(actions)
        spent_ns.append(time.thread_time_ns() - started)
        return result

    model.env.step = timed_step
    started = time.thread_time_ns()
    model.learn(100_000)
    return sum(spent_ns) / 1e9, (time.thread_time_ns() - started) / 1e9


def _peak_mb(make: Callable[..., Timed], arguments: tuple, fields: dict[str, object]) -> float:
    make(*arguments, **fields)[0]()
    unit_bytes = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit_bytes / 1e6


def peak_mb(make: Callable[..., Timed], *arguments: object, **fields: object) -> float:
    """Of a whole new process. Linux starts it at its parent's peak, hence the fork server."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(_peak_mb, make, arguments, fields).result()


def steps() -> Iterator[Ratio]:
    ids = [env_id for env_id in gym.registry if env_id.startswith("Noma")]
    ids.remove("NomaProblem-v0")  # it needs a problem, and has a part of its own
    for kind, work, usual_target in (
        ("single env", single_steps, 0.7),
        ("1,024 copies", vector_steps, 0.5),
    ):
        targets = {ENV_ID: 1, LINK_ADAPTATION_ENV_ID: usual_target, POWER_CONTROL: usual_target}
        cartpole, *ours = fastest_ns(*map(work, [CARTPOLE, *ids]), turns=10)
        for env_id, step_ns in zip(ids, ours, strict=True):
            target = targets.get(env_id, 0)
            yield Ratio(f"CartPole / `{env_id}`, {kind}", cartpole, step_ns, "ns a step", target)
    yield Ratio("the env / the whole of PPO training", *env_and_training_s(), "s", at_most=0.05)


def loops() -> Iterator[Ratio]:
    unit = "ns a slot"
    loop, tbs, fading = fastest_ns(numpy_loop(), closed_loop(500_000), fading_alone(), turns=40)
    yield Ratio("per-slot NumPy loop / closed-loop `tbs`", loop, tbs, unit, at_least=250)
    yield Ratio("closed-loop `tbs` / drawing the fading alone", tbs, fading, unit, at_most=4)
    full, dual = fastest_ns(*solver_sides(), turns=3)
    yield Ratio("full linear program / `optimum`", full / 1e6, dual / 1e6, "ms", at_least=40)
    optima = fastest_ns(episode_optima(min_rate=1), episode_optima(), turns=5)
    yield Ratio("`episode_optimum`, power control / default", *optima, unit, at_most=2)
    for cell, n_users, max_active in (("50 users in pairs", 50, 2), ("20 users in triples", 20, 3)):
        large = {"n_users": n_users, "max_active": max_active}
        growth = len(Scenario(**large).virtual_users) / len(Scenario().virtual_users)
        for kind, sides in (
            ("env", (single_steps(ENV_ID, **large), single_steps(ENV_ID))),
            ("closed loop", (closed_loop(10_000, **large), closed_loop(500_000))),
        ):
            yield Ratio(f"{cell} / default, {kind}", *fastest_ns(*sides), unit, at_most=growth)


def memory() -> Iterator[Ratio]:
    name, horizons = "peak memory at 5 x 10^6 / 5 x 10^5 slots", (5_000_000, 500_000)
    # The compiler needs memory of its own, so fill its cache first.
    single_steps(ENV_ID)[0](), closed_loop(1000)[0]()
    env = [peak_mb(single_steps, ENV_ID, slots, horizon=slots) for slots in horizons]
    yield Ratio(f"{name}, env", env[0], env[1], "MB", at_most=1.02)
    loop = [peak_mb(closed_loop, slots) for slots in horizons]
    yield Ratio(f"{name}, closed loop", loop[0], loop[1], "MB", at_most=1.02)
    copies = peak_mb(vector_steps, ENV_ID)
    yield Ratio("peak memory of 1,024 copies / 300 MB", copies, 300, "MB", at_most=1)
