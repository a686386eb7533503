"""The figures of docs/deadlines.md that `compare` does not give.

python benchmarks/deadlines.py speed       steps against CartPole's, and the bound's time
python benchmarks/deadlines.py gap         the bound against the best whole schedule
python benchmarks/deadlines.py transfer    pretrained against lookahead, away from its training
python benchmarks/deadlines.py figure FILE delivery against load, for NOMA and OMA
python benchmarks/deadlines.py ship RUN    make a run's last model the task's pretrained

The shipped weights are the best, on 500 validation episodes, of three seeds of this command. Each
took 18 minutes on one core.

noma-gym train afterstate --scenario xr --steps 2e7 --n-envs 512 --set width=96 --set n_epochs=1
    --set batch_size=1024 --set learning_rate=0.005 --set temperature=0.035
"""

import sys
from pathlib import Path

import gymnasium as gym
import numpy as np
from matplotlib.figure import Figure
from ratios import Ratio, Timed, fastest_ns, print_table
from scipy import optimize, sparse
from speed_loops import CARTPOLE, single_steps, vector_steps

import noma_train
from noma_agents import make_agent
from noma_agents.deadlines.pretrained import write_weights
from noma_agents.playing import play_in_batches
from noma_gym import episode_arrivals, episode_optimum
from noma_gym.channel import key_of_seed
from noma_gym.scenario import as_scenario
from noma_gym.tasks.deadlines.capacity import episode_bits
from noma_train.protocol import evaluation_seeds
from noma_train.reporting.tables import estimate
from noma_train.runtime import journal_style, write_figure

ENV_ID = "NomaDeadlines-v0"
ELSEWHERE = (
    {"traffic_mbit_s": 7},
    {"traffic_mbit_s": 14},
    {"deadline_slots": 6},
    {"deadline_slots": 20},
    {"n_users": 3},
    {"n_users": 8},
    {"traffic": "poisson"},
    {"doppler_hz": 50},
)


def _bounds(**fields: float) -> Timed:
    """Cells differ, so every side solves the same ones."""
    scenario = as_scenario("xr", **fields)
    return lambda: [episode_optimum(scenario, seed) for seed in range(5)], 5


def speed() -> None:
    ratios = []
    for name, steps, least in (("One env", single_steps, 0.7), ("1,024 copies", vector_steps, 0.5)):
        sides = fastest_ns(steps(CARTPOLE), steps(ENV_ID), turns=3)
        ratios.append(Ratio(f"{name}, steps a second over CartPole's", *sides, "ns", least))
    larger = {
        "ten times the horizon": _bounds(horizon=10_000),
        "ten times the packets, each a tenth the size": _bounds(packet_rate_hz=600),
        "ten times the packets and load": _bounds(packet_rate_hz=600, traffic_mbit_s=100),
    }
    sides = _bounds(), _bounds(n_users=20), *larger.values()
    usual, crowded, *others = (ns / 1e6 for ns in fastest_ns(*sides, turns=1))
    ratios.append(Ratio("The bound, over 0.1 s", usual, 100, "ms", at_most=1))
    for name, ms in zip(larger, others, strict=True):
        ratios.append(Ratio(f"The bound, with {name}", ms, usual, "ms", at_most=15))
    ratios.append(Ratio("The bound, with 20 users", crowded, usual, "ms"))
    print_table(ratios)


def _whole_schedule(env: gym.Env, seed: int, seconds: float) -> tuple[float, float]:
    """What a schedule from the integer program really earns, and what none can exceed.

    The program lets overlapping packets use the same bits, which can only raise that limit.
    """
    scenario = env.unwrapped.scenario
    bits, alone_bits = episode_bits(scenario, key_of_seed(seed))
    (horizon, m, _), n = bits.shape, scenario.n_users
    offers, users = [], []
    for slot, user, size in episode_arrivals(scenario, seed):
        window = slice(slot, slot + scenario.deadline_slots[user])
        if alone_bits[window, user].sum() >= size:
            own = np.zeros((horizon, m))
            own[window] = (bits[window] * (scenario.quotas.members == user)).sum(axis=2)
            offers.append(sparse.csr_array(np.minimum(1, own.reshape(1, -1) / size)))
            users.append(user)
    owners = np.eye(n)[:, users]
    blocks = [
        [sparse.kron(sparse.identity(horizon), np.ones((1, m))), None, None],
        [-sparse.vstack(offers), sparse.identity(len(users)), None],
        [None, -owners, -sparse.identity(n)],
    ]
    limits = np.r_[np.ones(horizon), np.zeros(len(users)), -owners.sum(1) * scenario.min_delivery]
    is_whole = np.arange(horizon * m + len(users) + n) < horizon * m + len(users)
    found = optimize.milp(
        np.r_[np.zeros(horizon * m), -np.ones(len(users)), np.full(n, scenario.penalty)],
        constraints=optimize.LinearConstraint(sparse.bmat(blocks), ub=limits),
        integrality=is_whole,
        bounds=optimize.Bounds(0, np.where(is_whole, 1, np.inf)),
        options={"time_limit": seconds},
    )
    env.reset(seed=seed)
    actions = found.x[: horizon * m].reshape(horizon, m).argmax(axis=1)
    return sum(env.step(action)[1] for action in actions), -found.mip_dual_bound


def gap(horizon: str = "100", episodes: str = "12", seconds: str = "30") -> None:
    env, seeds = gym.make(ENV_ID, horizon=int(horizon)), evaluation_seeds(int(episodes))
    bound = int(horizon) * sum(episode_optimum(env.unwrapped.scenario, x).value for x in seeds)
    low, high = np.sum([_whole_schedule(env, x, float(seconds)) for x in seeds], axis=0) / bound
    print(f"The best whole schedule scores between {low:.4f} and {high:.4f}.")


def transfer(episodes: str = "100") -> None:
    print("| Change | `lookahead` | `pretrained` | Difference [95%] |\n|---|---|---|---|")
    for fields in ELSEWHERE:
        results = noma_train.compare(["pretrained"], "xr", episodes=int(episodes), **fields)
        (name, value), row = *fields.items(), results["pretrained"]
        scores = f"{results['lookahead']['score']:.3f} | {row['score']:.3f}"
        print(
            f"| `{name}` {value} | {scores} | {estimate(row, 'difference', '+.3f')} |", flush=True
        )


def figure(file: str, episodes: str = "40") -> None:
    loads, seeds = (2, 6, 10, 14, 18), evaluation_seeds(int(episodes))
    with journal_style():
        drawing = Figure((5, 3.2), layout="constrained")
        axes = drawing.subplots()
        for name, colour in (("lookahead", "#0072b2"), ("m-lwdf", "#d55e00")):
            for access, max_active, line in (("NOMA", 2, "o-"), ("OMA", 1, "s--")):
                ratios = []
                for load in loads:
                    scenario = as_scenario("xr", traffic_mbit_s=load, max_active=max_active)
                    played = play_in_batches(make_agent(name, scenario), scenario, seeds)
                    ratios.append(100 * np.mean([each.delivery_ratio for each in played]))
                axes.plot(loads, ratios, line, color=colour, label=f"{name}, {access}")
                print(name, access, np.round(ratios, 1), flush=True)
        axes.set(xlabel="load of each user (Mbit/s)", ylabel="frames delivered (%)", ylim=(0, 102))
        axes.legend()
    write_figure(drawing, Path(file))


def ship(folder: str) -> None:
    from noma_agents.learned import load_agent

    run = noma_train.Run.load(folder)
    policy = load_agent(run.model_path("last"), run.scenario).policy
    write_weights(policy.arrays(), seed=run.settings.seed, steps=run.steps_done)


if __name__ == "__main__":
    commands = {each.__name__: each for each in (speed, gap, transfer, figure, ship)}
    if len(sys.argv) < 2 or sys.argv[1] not in commands:
        sys.exit(__doc__)
    commands[sys.argv[1]](*sys.argv[2:])
