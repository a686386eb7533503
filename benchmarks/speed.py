"""Speed and memory against their targets, as ratios measured in one run.

    python benchmarks/speed.py [--json]

The two sides of a ratio take turns, and each reports its fastest turn in CPU time, so other work
on the machine has little effect.
"""

import argparse
import json
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import gymnasium as gym
import numpy as np
from scipy import optimize, sparse

from noma_agents import make_agent, simulate
from noma_gym import ENV_ID, Scenario, episode_performance, optimum

COPIES = 1024
Timed = tuple[Callable[[], Any], int]  # some work, and the units that it covers


def fastest_ns(*sides: Timed, turns: int = 15) -> list[float]:
    best = [np.inf] * len(sides)
    for _ in range(1 + turns):
        for index, (work, units) in enumerate(sides):
            started = time.thread_time_ns()
            work()
            best[index] = min(best[index], (time.thread_time_ns() - started) / units)
    return best


def single_steps(env_id: str, n_steps: int = 5000, **fields: Any) -> Timed:
    env = gym.make(env_id, **fields)
    env.reset(seed=0)
    actions = np.random.default_rng(0).integers(env.action_space.n, size=min(n_steps, 5000))

    def work() -> None:
        for _ in range(n_steps // len(actions)):
            for action in actions:
                _, _, terminated, truncated, _ = env.step(action)
                if terminated or truncated:
                    env.reset()

    return work, n_steps


def vector_steps(env_id: str) -> Timed:
    """1,001 steps: a whole episode of every copy, and the step that resets them."""
    envs = gym.make_vec(env_id, COPIES, vectorization_mode="vector_entry_point")
    envs.reset(seed=0)
    actions = np.random.default_rng(0).integers(envs.single_action_space.n, size=(1001, COPIES))

    def work() -> None:
        for row in actions:
            envs.step(row)

    return work, actions.size


def closed_loop(n_slots: int, **fields: Any) -> Timed:
    agent = make_agent("tbs", Scenario(horizon=n_slots, **fields))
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


def env_part_of_training() -> float:
    """With the trainer's PPO settings, and the learning aids counted as env."""
    import torch

    from noma_train.training.learners import build_model
    from noma_train.training.settings import resolve_settings

    torch.set_num_threads(1)
    model = build_model(resolve_settings(Scenario(), "ppo"), Scenario())
    model.learn(1)
    step, spent_ns = model.env.step, []

    def timed_step(actions: np.ndarray) -> Any:
        started = time.thread_time_ns()
        result = step(actions)
        spent_ns.append(time.thread_time_ns() - started)
        return result

    model.env.step = timed_step
    started = time.thread_time_ns()
    model.learn(100_000)
    return sum(spent_ns) / (time.thread_time_ns() - started)


def _peak_mb(make: Callable[..., Timed], arguments: tuple, fields: dict[str, Any]) -> float:
    make(*arguments, **fields)[0]()
    unit_bytes = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit_bytes / 1e6


def peak_mb(make: Callable[..., Timed], *arguments: Any, **fields: Any) -> float:
    """Of a whole new process. Linux starts it at its parent's peak, hence the fork server."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(_peak_mb, make, arguments, fields).result()


def measure() -> list[dict[str, Any]]:
    rows = []

    def report(name: str, ratio: float, low: float, high: float, detail: str) -> None:
        target = f">= {low:g}" if low else f"<= {high:g}"
        met = bool(low <= ratio <= high)
        rows.append({"name": name, "ratio": ratio, "target": target, "met": met, "detail": detail})

    def compare(
        name: str,
        above: float,
        below: float,
        low: float = 0,
        high: float = np.inf,
        unit: str = "ns",
    ) -> None:
        report(name, above / below, low, high, f"{above:,.1f} / {below:,.1f} {unit}")

    compare(
        "CartPole / single env", *fastest_ns(*map(single_steps, ("CartPole-v1", ENV_ID))), low=1
    )
    compare(
        "CartPole / vector env", *fastest_ns(*map(vector_steps, ("CartPole-v1", ENV_ID))), low=1
    )
    loop, compiled, fading = fastest_ns(
        numpy_loop(), closed_loop(500_000), fading_alone(), turns=40
    )
    compare("NumPy loop / closed loop", loop, compiled, low=250)
    compare("closed loop / fading alone", compiled, fading, high=4)
    full, dual = fastest_ns(*solver_sides(), turns=3)
    compare("full program / optimum", full / 1e6, dual / 1e6, low=40, unit="ms")
    report("env's part of PPO training", env_part_of_training(), 0, 0.05, "")

    for n_users, max_active in ((50, 2), (20, 3)):
        large = {"n_users": n_users, "max_active": max_active}
        growth = len(Scenario(**large).virtual_users) / 15
        name = f"{n_users} users, {max_active} a slot / default"
        envs = single_steps(ENV_ID, **large), single_steps(ENV_ID)
        compare(f"{name}, env", *fastest_ns(*envs), high=growth)
        loops = closed_loop(10_000, **large), closed_loop(500_000)
        compare(f"{name}, closed loop", *fastest_ns(*loops), high=growth)

    horizons = (5_000_000, 500_000)
    peaks = [peak_mb(single_steps, ENV_ID, slots, horizon=slots) for slots in horizons]
    compare("peak memory, 5e6 / 5e5 slots, env", *peaks, high=1.02, unit="MB")
    peaks = [peak_mb(closed_loop, slots) for slots in horizons]
    compare("peak memory, 5e6 / 5e5 slots, closed loop", *peaks, high=1.02, unit="MB")
    compare(
        "peak memory of the vector env / 300 MB",
        peak_mb(vector_steps, ENV_ID),
        300,
        high=1,
        unit="MB",
    )
    return rows


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--json", action="store_true")
    as_json = parser.parse_args().json
    peak_mb(fading_alone)  # starts the fork server while this process is small
    results = measure()
    if as_json:
        print(json.dumps(results, indent=1))
    for row in [] if as_json else results:
        verdict = "met" if row["met"] else "MISSED"
        print(f"{row['name']:44}{row['ratio']:9.3f}  {row['target']:8}{verdict:7}{row['detail']}")
    sys.exit(not all(row["met"] for row in results))
