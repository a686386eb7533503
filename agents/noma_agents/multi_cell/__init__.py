"""The schedulers and learners of a network of cells. Only `learned` needs torch."""

from noma_agents.multi_cell.own_policies import per_cell
from noma_agents.multi_cell.roster import ROSTER
