"""Small random scenarios with late reports."""

from random_play import draw_cell, draw_channel, pick


def draw_fields(generator):
    fields = draw_cell(generator) | {
        "report_period_slots": pick(generator, 1, 2, 5, 30),
        "report_delay_slots": pick(generator, 0, 1, 4, 30),
        "report_step_db": pick(generator, 0, 2, 9),
        "margins_db": pick(generator, None, None, [0], [1, 3, 5], [-60, 0.1, 60]),
    }
    return fields | draw_channel(generator, fields["n_users"])
