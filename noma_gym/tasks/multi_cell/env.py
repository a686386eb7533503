"""NomaMultiCell-v0."""

from noma_gym.envs import BatchEnv, SingleEnv
from noma_gym.tasks.multi_cell.batch import NetworkBatch


class MultiCellEnv(SingleEnv):
    """One controller picks the power level and the users of every cell. The cells interfere.

    `noma_gym.parallel_env` is the same network with an agent for each cell.

    ## Action
    `MultiDiscrete([1 + L m] * C)` for C cells, L `power_levels_db` and m `virtual_users`. For each
    cell, 0 is silence, and 1 + level x m + j serves virtual user j. A user's SNR then becomes
    level x own / (1 + the sum of level x SNR over the other sites), and the radio works as in one
    cell. `action_masks()` has the cells' masks one after another.

    ## Observation
    A float32 `Box` within [-1, 1], whose slices `layout` names. Each lists the cells in turn.

    | Slice         | Size  | Value                                                              |
    |---------------|-------|--------------------------------------------------------------------|
    | `snr`         | C n C | each user's SNR from each site at full power, in dB over 128       |
    | `last_level`  | C     | in the last slot: 0 for silence, or (1 + the level's index) / L    |
    | `last_served` | C n   | 1 for the users who were served in it                              |

    A user's sites start at its own, and go round. `shares`, `lag`, `lead` and `time_left` follow,
    as in NomaTemporalFair-v0, for all C n users.

    ## Reward and end
    As in NomaTemporalFair-v0, with the utility and the cost summed over the cells. M is C times
    that of one cell.

    ## Arguments
    The fields of `noma_gym.Scenario`, as keywords. They override those of `scenario`, which is by
    default `three-cells`.
    """

    batch_class = NetworkBatch


class MultiCellVectorEnv(BatchEnv):
    """`num_envs` copies of `MultiCellEnv`, stepped in one compiled loop."""

    batch_class = NetworkBatch
