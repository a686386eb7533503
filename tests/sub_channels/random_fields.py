"""Small random scenarios with sub-channels."""

from noma_gym.problems import MultiCarrier
from power_control.random_fields import draw_fields as draw_power_control

OPTIONS = {"greedy": {"power": "even"}, "proportional-fair": {"power": "fractional"}}


def draw_fields(generator):
    fields = draw_power_control(generator)
    problem = MultiCarrier(
        n_subchannels=generator.choice([1, 2, 5]),
        weights=generator.permutation([1, *generator.choice([0, 0.5, 3], fields["n_users"] - 1)]),
        min_rate=fields.pop("min_rate"),
        power_price=generator.choice([0, 0, 1, 30]),
    )
    return fields | {"problem": problem}
