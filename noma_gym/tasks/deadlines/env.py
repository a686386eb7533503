"""NomaDeadlines-v0."""

from noma_gym.envs import BatchEnv, SingleEnv
from noma_gym.tasks.deadlines.batch import QueueBatch


class DeadlinesEnv(SingleEnv):
    """Packets wait in each user's queue. Deliver as many as you can, whole and on time.

    ## Action
    `Discrete(m)`: an index into `virtual_users`. Each member receives up to
    floor(rate x `bandwidth_hz` x `slot_s`) bits, oldest packet first. Packets that are at their
    deadline are then dropped. Every action is always allowed.

    ## Observation
    A float32 `Box` within [-1, 1], whose slices `layout` names. Slices of size 3n hold three values
    for user 0, then three for user 1, and so on. With squash(x, h) = x / (h + abs(x)), and with
    F = `max_set_performance` x `bandwidth_hz` x `slot_s`, the most bits that a slot can carry:

    | Slice           | Size      | Value                                                        |
    |-----------------|-----------|--------------------------------------------------------------|
    | `rates`         | m x K     | the bits that each set offers each of up to K members, over F |
    | `snr`           | n         | in dB, over 128                                              |
    | `snr_changes`   | 3n        | squash(dB, 1) of its last three changes, newest first        |
    | `mean_rate`     | n         | the mean so far of the bits of a slot alone, over F          |
    | `packet_bits`   | 3n        | squash(bits still to send, F) of the three oldest packets    |
    | `packet_slots`  | 3n        | their slots left, counting this one, over `deadline_slots`   |
    | `backlog`       | n         | squash(all bits that wait, F)                                |
    | `queued`        | n         | squash(packets that wait, 4)                                 |
    | `since_arrival` | n         | squash(slots since the last arrival, or since slot -1, 16)   |
    | `slack`         | n         | squash(delivered - `min_delivery` x closed, 4)               |
    | `time_left`     | 1         | the fraction of the episode that is left                     |

    What does not exist, such as a third packet, is 0. Nothing reveals the future.

    ## Reward
    utility - `penalty` x cost. The utility is the number of packets completed. The cost is the
    change in V, the sum of the users' negative slacks. A packet is *deliverable* if serving its
    user alone throughout its window would complete it, and *closed* counts the deliverable packets
    that were completed or dropped. `info` holds `utility`, `cost` and the `shares` of the slots.

    ## End
    `terminated` after `horizon` slots. Every packet has been completed or dropped by then.

    ## Arguments
    The fields of `noma_gym.Scenario`, as keywords. They override those of `scenario`, which is by
    default `xr`.
    """

    batch_class = QueueBatch


class DeadlinesVectorEnv(BatchEnv):
    """`num_envs` copies of `DeadlinesEnv`, stepped in one compiled loop."""

    batch_class = QueueBatch
