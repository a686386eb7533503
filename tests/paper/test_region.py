import sys

import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.spatial import ConvexHull

from noma_gym import InputError, check_feasibility, feasible_region
from noma_gym.fairness.elimination import hilbert_basis
from noma_gym.fairness.virtual_users import all_sets, membership_matrix


@pytest.fixture
def normaliz():
    pytest.importorskip("PyNormaliz")


def rows(region):
    return np.column_stack(region).tolist()


@pytest.mark.parametrize("method", ["auto", "closed-form", "elimination", "hull"])
def test_three_users_in_pairs_give_the_papers_region(method, request):
    if method == "elimination":
        request.getfixturevalue("normaliz")
    assert feasible_region(all_sets(3, 2), method=method).lines() == [
        "0 <= w0 <= 1",
        "0 <= w1 <= 1",
        "0 <= w2 <= 1",
        "1 <= w0 + w1 + w2 <= 2",
    ]


def test_the_papers_dual_system_has_its_four_basis_vectors(normaliz):
    basis = hilbert_basis(np.array([[1, 0, -1, 1, 0], [0, 1, -1, 0, 1]]))
    printed = [(1, 1, 1, 0, 0), (0, 0, 1, 1, 1), (0, 1, 1, 1, 0), (1, 0, 1, 0, 1)]
    assert sorted(map(tuple, basis)) == sorted(printed)


@pytest.mark.parametrize("n_users", range(1, 7))
def test_the_closed_form_is_the_hull(n_users):
    for max_active in range(1, n_users + 1):
        sets = all_sets(n_users, max_active)
        closed, hull = (feasible_region(sets, method=name) for name in ("closed-form", "hull"))
        assert rows(closed) == rows(hull)


def test_elimination_gives_the_hull(normaliz, random_cell):
    rng = np.random.default_rng(1)
    for _ in range(100):
        sets = random_cell(rng, rng.integers(1, 7), rng.integers(1, 22))
        eliminated, hull = (feasible_region(sets, method=name) for name in ("elimination", "hull"))
        assert rows(eliminated) == rows(hull), sets


@pytest.mark.parametrize("n_users", range(3, 8))
def test_the_facets_are_those_of_qhull(n_users, random_cell):
    sets = random_cell(np.random.default_rng(n_users), n_users, 25)
    a, b = feasible_region(sets)
    corners = membership_matrix(sets, n_users)
    planes = ConvexHull(corners).equations
    touched = np.abs(corners @ planes[:, :-1].T + planes[:, -1]) < 1e-9
    assert sorted(map(tuple, (corners @ a.T == b).T)) == sorted(set(map(tuple, touched.T)))


@pytest.mark.parametrize("n_users", range(2, 9))
def test_the_region_agrees_with_the_linear_program(n_users, random_cell):
    rng, verdicts = np.random.default_rng(n_users), []
    for most_sets in (n_users, 2 * n_users, 5 * n_users):
        sets = random_cell(rng, n_users, most_sets)
        a, b = feasible_region(sets, n_users)
        corners = membership_matrix(sets, n_users)
        for _ in range(25):
            # Stretching a mix about the centre keeps it in the plane of a flat region.
            mix = rng.dirichlet(np.full(len(sets), 0.3)) @ corners
            shares = np.clip(mix + rng.uniform(0, 1.5) * (mix - corners.mean(axis=0)), 0, 1)
            verdicts.append(check_feasibility(sets, shares, shares).feasible)
            assert (a @ shares <= b + 1e-9).all() == verdicts[-1], (sets, shares)
    assert 0.1 < np.mean(verdicts) < 0.95


def test_rows_are_irredundant_integers_in_lowest_terms(random_cell):
    rng = np.random.default_rng(2)
    for _ in range(25):
        sets = random_cell(rng, rng.integers(2, 6), rng.integers(1, 12))
        a, b = feasible_region(sets)
        assert (np.gcd.reduce(np.column_stack([a, b]), axis=1) == 1).all()
        for row in range(len(b)):
            loosened = b + (np.arange(len(b)) == row)
            assert -linprog(-a[row], a, loosened, bounds=(None, None)).fun > b[row] + 1e-6, sets


@pytest.mark.parametrize(
    ("sets", "n_users", "lines"),
    [
        ([[0], [1]], None, ["w0 >= 0", "w1 >= 0", "w0 + w1 = 1"]),
        ([[0, 1]], 3, ["w0 = 1", "w1 = 1", "w2 = 0"]),
        ([[0, 1], [1, 2]], None, ["0 <= w0 <= 1", "w1 = 1", "w0 + w2 = 1"]),
    ],
)
def test_flat_regions_have_equalities(sets, n_users, lines):
    assert feasible_region(sets, n_users).lines() == lines


def test_without_normaliz_only_elimination_is_refused(monkeypatch):
    sets = [[0], [1], [2], [0, 1]]
    expected = rows(feasible_region(sets))
    monkeypatch.setitem(sys.modules, "PyNormaliz", None)
    assert rows(feasible_region(sets)) == expected
    with pytest.raises(InputError, match='extra "region"'):
        feasible_region(sets, method="elimination")


def test_a_region_with_too_many_facets_is_refused(random_cell):
    with pytest.raises(InputError, match="5,000 inequalities"):
        feasible_region(random_cell(np.random.default_rng(0), 24, 60))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"virtual_users": all_sets(40, 2)[1:]}, "up to 32 users"),
        ({"virtual_users": all_sets(8, 2), "method": "elimination"}, "up to 6 users"),
        ({"virtual_users": [[0, 1]], "method": "closed-form"}, "every set"),
        ({"virtual_users": [[0]], "method": "hul"}, "did you mean 'hull'"),
        ({"virtual_users": [[0, 3]], "n_users": 2}, "n_users"),
        ({"virtual_users": []}, "virtual_users"),
    ],
)
def test_refusals_name_the_mend(arguments, message):
    with pytest.raises(InputError, match=message):
        feasible_region(**arguments)
