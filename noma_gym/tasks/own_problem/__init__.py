"""A problem of your own: the user writes what a slot earns, and this folder does the rest."""

from noma_gym.tasks.own_problem.base import Problem
from noma_gym.tasks.own_problem.checker import check_problem
from noma_gym.tasks.own_problem.draws import Draws
from noma_gym.tasks.own_problem.outcome import Outcome
