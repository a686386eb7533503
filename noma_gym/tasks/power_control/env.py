"""NomaPowerControl-v0."""

from noma_gym.envs import BatchEnv, SingleEnv
from noma_gym.tasks.power_control.batch import PowerBatch


class PowerControlEnv(SingleEnv):
    """Each slot, choose who shares it and with what power. A member needs `min_rate` to count.

    ## Action
    `Box(-1, 1, (n,))`, with an entry for each user. The `max_active` largest positive entries
    share all the power in proportion to their size, and of equal entries the first wins. With
    none positive, the slot is silent. Entries beyond the box are not clipped.

    ## Outcome
    A member cancels the signals of those with a lower SNR g. With power fractions p, it earns

        min(log2(1 + p_i g_i / (1 + g_i x the sum of the stronger members' p)), max_rate)

    Below its `min_rate`, by however little, it is in outage: it earns 0, and the slot does not
    count toward its share. `action_masks()` marks the `virtual_users` after which every quota
    could still be met if there were no outage.

    ## Observation
    A float32 `Box` of 4n + 1 values within [-1, 1], whose slices `layout` names. The slice `snr`
    holds each user's SNR in this slot as dB / (32 + abs(dB)), and `snr_db` gives it in dB.
    `shares`, `lag`, `lead` and `time_left` follow, as in NomaTemporalFair-v0.

    ## Reward and end
    As in NomaTemporalFair-v0, where the utility is the sum of the rates that were earned.

    ## Arguments
    The fields of `noma_gym.Scenario`, as keywords. They override those of `scenario`, which is by
    default `power-control`.
    """

    batch_class = PowerBatch


class PowerControlVectorEnv(BatchEnv):
    """`num_envs` copies of `PowerControlEnv`, stepped in one compiled loop."""

    batch_class = PowerBatch
