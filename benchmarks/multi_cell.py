"""Time a network of cells, and train and score its agents: the tables of docs/multi-cell.md.

    python benchmarks/multi_cell.py [--out FOLDER] [--steps N] [speed] [scores] [seven]

Finished training runs in the folder are used again.
"""

import argparse
from pathlib import Path

import gymnasium
import numpy as np
from ratios import Ratio, Timed, fastest_ns, print_table
from suite import markdown

import noma_gym
import noma_train
from noma_gym.scenario import as_scenario
from noma_train.reporting import agent_label, estimate

NETWORK, LONE = as_scenario("three-cells"), as_scenario(doppler_hz=30)
SCHEDULERS = ("tbs-central", "tbs-distributed", "tbs", "proportional-fair", "round-robin", "random")
LEARNERS = ("ppo-levels", "ppo-shared", "ppo-central-critic", "ppo")
N_COPIES = 256


def episode(env: gymnasium.Env | gymnasium.vector.VectorEnv) -> Timed:
    """With its reset, since that draws the users and the first fading."""
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(NETWORK.horizon)]

    def play() -> None:
        env.reset(seed=0)
        for action in actions:
            env.step(action)

    return play, len(actions) * getattr(env, "num_envs", 1)


def parallel_episode() -> Timed:
    env = noma_gym.parallel_env(NETWORK)
    actions = np.random.default_rng(0).integers(46, size=(NETWORK.horizon, 3))
    by_agent = [dict(zip(env.possible_agents, each, strict=True)) for each in actions]

    def play() -> None:
        env.reset(seed=0)
        for each in by_agent:
            env.step(each)

    return play, len(actions)


def speed() -> None:
    singles = (gymnasium.make(each.env_id, scenario=each) for each in (NETWORK, LONE))
    network, lone, parallel = fastest_ns(*map(episode, singles), parallel_episode())
    vectors = (gymnasium.make_vec(x.env_id, N_COPIES, scenario=x) for x in (NETWORK, LONE))
    networks, lones = fastest_ns(*map(episode, vectors), turns=2)
    optima = (lambda: [noma_gym.episode_optimum(NETWORK, seed) for seed in range(5)]), 5
    (optimum,) = fastest_ns(optima, turns=2)
    print_table(
        [
            Ratio("A step of three cells, over one of a lone cell", network, lone, "ns", at_most=4),
            Ratio("The same in `parallel_env`, with masks", parallel, lone, "ns"),
            Ratio(f"The same with {N_COPIES} copies", networks, lones, "ns"),
            Ratio("Seconds for the optimum of three cells", optimum / 1e9, 1, "", at_most=0.3),
        ]
    )


def trained(learner: str, seed: int, folder: Path, steps: int) -> noma_train.Run:
    out = folder / learner / f"seed{seed}"
    if out.exists():
        return noma_train.resume(out)
    options = {"steps": steps, "validations": 1, "validation_episodes": 10}
    return noma_train.train(learner, NETWORK, seed=seed, out=out, **options)


def print_scores(comparison: noma_train.Comparison) -> None:
    rows = [
        {
            "Agent": agent_label(row | {"agent": f"`{row['agent']}`"}),
            "Score": estimate(row, "score", ".3f"),
            "Less `tbs-distributed`": estimate(row, "difference", "+.4f"),
            "Edge rate": f"{row['edge_rate_bps_hz']:.2f}",
            "Mean power": f"{row['mean_power']:.0%}",
            "Quotas met": f"{row['quotas_met']:.0%}",
        }
        for row in comparison.rows
    ]
    print(f"The optimum is {comparison.optima.mean():.2f} bps/Hz.\n{markdown(rows)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["speed", "scores", "seven"])
    parser.add_argument("--out", type=Path, default=Path("results/multi-cell"))
    parser.add_argument("--steps", type=int, default=200_000)
    arguments = parser.parse_args()
    if "speed" in arguments.parts:
        speed()
    if "scores" in arguments.parts:
        training = arguments.out, arguments.steps
        runs = {x: [trained(x, seed, *training) for seed in range(3)] for x in LEARNERS}
        agents = {name: name for name in (*SCHEDULERS, "greedy")} | runs
        out = arguments.out / "scores"
        print_scores(noma_train.compare(agents, NETWORK, model="last", out=out, overwrite=True))
    if "seven" in arguments.parts:
        print_scores(noma_train.compare(list(SCHEDULERS[:3]), "seven-cells", episodes=6))


if __name__ == "__main__":
    main()
