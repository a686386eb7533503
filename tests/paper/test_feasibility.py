import numpy as np
import pytest
from scipy.optimize import minimize

from noma_gym import check_feasibility, feasible_region
from noma_gym.fairness.projection import nearest_feasible_shares
from noma_gym.fairness.virtual_users import membership_matrix


@pytest.mark.parametrize("n_users", [2, 4, 8])
def test_every_verdict_comes_with_its_proof(n_users, random_cell):
    rng, verdicts = np.random.default_rng(n_users), set()
    for _ in range(80):
        sets = random_cell(rng, n_users, rng.integers(2, 4 * n_users))
        corners = membership_matrix(sets, n_users)
        lower = rng.uniform(0, 0.6, n_users)
        upper = np.minimum(1, lower + rng.choice([0, 0.3, 1], n_users))
        verdict = check_feasibility(sets, lower, upper)
        verdicts.add(verdict.feasible)
        if verdict:
            shares = verdict.time_shares @ corners
            assert verdict.time_shares.min() >= 0
            assert verdict.time_shares.sum() == pytest.approx(1)
            assert np.clip(shares, lower, upper) == pytest.approx(shares, abs=1e-8)
        else:
            a, b = verdict.inequality
            assert (corners @ a).max() <= b + 1e-9 < np.minimum(a * lower, a * upper).sum()
    assert verdicts == {True, False}


@pytest.mark.parametrize("n_users", [2, 3, 5, 7])
def test_the_projection_solves_the_quadratic_program(n_users, random_cell):
    """The other solver works on the region's inequalities, not on time shares."""
    rng = np.random.default_rng(n_users)
    for _ in range(10):
        sets = random_cell(rng, n_users, 4 * n_users)
        corners = membership_matrix(sets, n_users)
        inside = rng.dirichlet(np.ones(len(sets))) @ corners
        lower, upper = inside - rng.uniform(0, 0.4, n_users), inside + rng.uniform(0, 0.4, n_users)
        wanted, (a, b) = rng.uniform(-0.5, 1.5, n_users), feasible_region(sets, n_users)
        expected = minimize(
            lambda shares, wanted=wanted: (shares - wanted) @ (shares - wanted),
            inside,
            method="SLSQP",
            bounds=list(zip(lower, upper, strict=True)),
            constraints={"type": "ineq", "fun": lambda shares, a=a, b=b: b - a @ shares + 1e-10},
            tol=1e-12,
        ).x
        found = nearest_feasible_shares(wanted, corners, lower, upper)
        assert found == pytest.approx(expected, abs=1e-5)
