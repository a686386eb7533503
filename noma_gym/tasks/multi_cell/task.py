"""The spaces, metric and bound of a network of cells."""

from collections.abc import Mapping
from types import MappingProxyType

from gymnasium.spaces import MultiDiscrete

from noma_gym.bound import Optimum
from noma_gym.channel import Stage, fitting_block_slots
from noma_gym.envs import Layout, Metric, Structure, Task, ledger_sizes
from noma_gym.scenario import Scenario
from noma_gym.scenario.multi_cell import MultiCellSpec
from noma_gym.tasks.multi_cell.bound import network_optimum
from noma_gym.tasks.multi_cell.channel import NetworkSnr
from noma_gym.tasks.multi_cell.structure import cell_layout, structure

ENV_ID = MultiCellSpec.env_id
SNR_RANGE_DB = 128.0  # observed SNRs are over this; a user near its site often exceeds 64 dB


def count_cell_actions(scenario: Scenario) -> int:
    return 1 + len(scenario.power_levels_db) * len(scenario.virtual_users)


class MultiCell(MultiCellSpec, Task):
    action_fields = ("virtual_users", "n_cells", "power_levels_db")
    agent_fields = ("n_cells", "power_levels_db", "backhaul_delay_slots", "backhaul_step_db")
    never_negative = ("last_level", "last_served")

    metrics = (Metric("mean_power", "mean power", ".1%", (0, 1)),)
    log_columns = MappingProxyType({"cell": "int64", "level_db": "float64", "sinr_db": "float64"})

    def count_users(self, fields: Mapping[str, object]) -> int:
        return int(str(fields["n_cells"])) * super().count_users(fields)

    def layout(self, scenario: Scenario) -> Layout:
        n_cells, n_users = scenario.n_cells, scenario.n_cells * scenario.n_users
        sizes = {"snr": n_users * n_cells, "last_level": n_cells, "last_served": n_users}
        return Layout.of_sizes(sizes | ledger_sizes(n_users, has_windows=scenario.has_windows))

    def structure(self, scenario: Scenario) -> Structure:
        return structure(scenario, cell_layout(self.layout(scenario), scenario.n_cells))

    def action_space(self, scenario: Scenario) -> MultiDiscrete:
        return MultiDiscrete([count_cell_actions(scenario)] * scenario.n_cells)

    def true_snr(self, scenario: Scenario) -> Stage:
        return NetworkSnr(scenario, 1, fitting_block_slots(scenario, scenario.n_users))

    def optimum(self, scenario: Scenario, key: int) -> Optimum:
        return network_optimum(scenario, key)
