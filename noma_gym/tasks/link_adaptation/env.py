"""NomaLinkAdaptation-v0."""

from noma_gym.envs import BatchEnv, SingleEnv
from noma_gym.tasks.link_adaptation.batch import ReportedBatch


class LinkAdaptationEnv(SingleEnv):
    """Schedule on late, coarse reports, and choose how far to trust them. Transmissions can fail.

    ## Action
    `MultiDiscrete([m] + [len(margins_db)] * max_active)`: an index into `virtual_users`, and for
    each of its members, in their listed order, an index into `margins_db`. Spare entries are
    ignored. A member's SNR is assumed to be its latest report minus its margin. Powers, decoding
    order and the rate are max-min on the assumed SNRs.

    A member earns the rate if its true SNR lets it decode its own message and each that it must
    cancel. Otherwise it earns 0, and the slot does not count toward its share. Nor does a slot
    whose rate is 0, as below LTE's lowest, where nothing is sent. So no mask can guarantee the
    quotas: `action_masks()` assumes that everything is decoded.

    ## Observation
    A float32 `Box` within [-1, 1], whose slices `layout` names. Slices of size 4n hold four values
    for user 0, newest first, then four for user 1, and so on.

    | Slice        | Size | Value                                                               |
    |--------------|------|---------------------------------------------------------------------|
    | `reports`    | 4n   | the last four reports, in dB over 64                                |
    | `report_age` | 1    | slots since the newest was measured, over delay + period            |
    | `outcomes`   | 4n   | in each of the last four slots: 1 decoded, -1 failed, 0 not served  |
    | `needed_snr` | 4n   | the true SNR that each of those needed, in dB over 64; else 0       |

    `shares`, `lag`, `lead` and `time_left` follow, as in NomaTemporalFair-v0. Nothing reveals the
    true channel. `snr_db` gives the latest reports in dB.

    ## Reward and end
    As in NomaTemporalFair-v0, where the utility is the sum of the rates that were decoded.

    ## Arguments
    The fields of `noma_gym.Scenario`, as keywords. They override those of `scenario`, which is by
    default the suite's `late-reports`.
    """

    batch_class = ReportedBatch


class LinkAdaptationVectorEnv(BatchEnv):
    """`num_envs` copies of `LinkAdaptationEnv`, stepped in one compiled loop."""

    batch_class = ReportedBatch
