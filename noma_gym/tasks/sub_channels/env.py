"""NomaMultiCarrier-v0."""

from noma_gym.scenario.sub_channels import MultiCarrierSpec
from noma_gym.tasks.own_problem.batch import ProblemBatch
from noma_gym.tasks.own_problem.env import ProblemEnv, ProblemVectorEnv
from noma_gym.tasks.own_problem.task import ProblemTask


class MultiCarrierTask(MultiCarrierSpec, ProblemTask):
    pass


class MultiCarrierBatch(ProblemBatch):
    task = MultiCarrierTask()


class MultiCarrierEnv(ProblemEnv):
    """Each slot, choose who is on each sub-channel, and with what part of one power budget.

    `noma_gym.problems.MultiCarrier` describes the action and what it earns. The observation and
    the reward are those of NomaProblem-v0.

    ## Arguments
    The settings `n_subchannels`, `weights`, `min_rate` and `power_price`, and the fields of
    `noma_gym.Scenario`, as keywords. They override those of `scenario`, by default `sub-channels`.
    """

    batch_class = MultiCarrierBatch


class MultiCarrierVectorEnv(ProblemVectorEnv):
    """`num_envs` copies of `MultiCarrierEnv`, stepped together."""

    batch_class = MultiCarrierBatch
