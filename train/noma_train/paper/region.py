"""Figure 2: the feasible shares of three users in pairs. `noma-gym feasible` draws other cells."""

from matplotlib.figure import Figure

from noma_gym.fairness import all_sets, feasible_region
from noma_train.paper.items import Numbers, Request
from noma_train.paper.region_plot import draw_region


def compute(request: Request) -> Numbers:
    virtual_users = all_sets(3, 2)
    region = feasible_region(virtual_users)
    return {"virtual_users": virtual_users, **region._asdict(), "inequalities": region.lines()}


def summarise(numbers: Numbers) -> str:
    return "\n".join(["The feasible shares of three users in pairs:", *numbers["inequalities"]])


def draw(numbers: Numbers) -> Figure:
    return draw_region(numbers["virtual_users"], 3)
