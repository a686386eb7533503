"""The recipe for `parallel_env`. Like the others, it needs the dependency group `clients`."""

from pages import CLIENTS


def test_torchrl_learns_a_policy_for_all_cells(run):
    comparison = run(CLIENTS, "TorchRL with several cells").comparison
    assert comparison["torchrl"]["quotas_met"] == 1
    assert comparison["torchrl"]["difference_low"] > 0
