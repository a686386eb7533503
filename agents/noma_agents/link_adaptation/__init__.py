"""The schedulers and the learner for late reports. Only the learner needs torch."""

from noma_agents.catalogue import MLP, Catalogue, PolicySpec, Results
from noma_agents.link_adaptation.base import TRUE_SNRS
from noma_agents.link_adaptation.baselines import Greedy, ProportionalFair, Random, RoundRobin
from noma_agents.link_adaptation.margins import FixedMargin, OuterLoop
from noma_agents.link_adaptation.predictive import Predictive

_FORECAST = PolicySpec(
    # The actor need look only as far ahead as an outcome tells of the channel.
    changes={"gamma": 0.85, "gae_lambda": 0.7, "ent_coef": 0.0, "n_epochs": 1, "batch_size": 1024},
    width=128,
    algorithms=("ppo", "maskable-ppo"),
    sets_reward=True,
    uses=TRUE_SNRS,
)


def _explain(results: Results, horizon: int) -> dict[str, str]:
    errors = results["tbs"]["block_error_rate"]
    note = (
        f"It takes the late reports for the truth and leaves no margin, so {errors:.0%} of its "
        "messages fail."
    )
    return {"tbs": note} if errors else {}


CATALOGUE = Catalogue(
    schedulers={
        "tbs": FixedMargin,
        "tbs-olla": OuterLoop,
        "tbs-predictive": Predictive,
        "round-robin": RoundRobin,
        "proportional-fair": ProportionalFair,
        "greedy": Greedy,
        "random": Random,
    },
    baselines=(
        "tbs-predictive",
        "tbs-olla",
        "tbs",
        "proportional-fair",
        "round-robin",
        "greedy",
        "random",
    ),
    best_classical="tbs-predictive",
    learner="ppo-forecast",
    policies={"mlp": MLP, "forecast": _FORECAST},
    explain=_explain,
)
