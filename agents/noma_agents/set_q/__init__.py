"""`set-q`, one learner for every task that has a `Structure`. It needs torch.

Read `network`, `player` and `learner` in that order. `candidates` lays a structure out as tables,
and `policy` is the trained model as an agent.
"""

from noma_agents.set_q.learner import SetQ
