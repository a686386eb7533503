"""Small random scenarios of a few problems."""

from random_play import draw_cell, draw_channel, pick
from sample_problems import PricedPower, SharedSlot, SolvedAirtime


def draw_fields(generator):
    fields = draw_cell(generator)
    problem = pick(generator, PricedPower(), SharedSlot(), SolvedAirtime())
    return fields | draw_channel(generator, fields["n_users"]) | {"problem": problem}
