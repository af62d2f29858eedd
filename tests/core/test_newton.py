import numpy as np

from survform.core.linalg import independent_columns, undetermined_columns
from survform.core.newton import Evaluation, maximize
from tests.support import close


def bump(params):
    """-log(1 + (a - 3)²) - (b - 1)²: not concave in a, away from its peak."""
    u, b = params[0] - 3, params[1] - 1
    curvature = np.diag([2 * (1 - u * u) / (1 + u * u) ** 2, 2])
    return Evaluation(-np.log1p(u * u) - b * b, np.array([-2 * u / (1 + u * u), -2 * b]), curvature)


def test_a_start_where_the_function_is_convex():
    found = maximize(bump, np.array([-20.0, 0]))
    assert found.converged
    close([found.params, np.diag(found.variance)], [[3, 1], [0.5, 0.5]])


def test_fixed_parameters_stay():
    found = maximize(bump, np.array([0.0, 5]), free=np.array([True, False]))
    close([found.params, np.diag(found.variance)], [[3, 5], [0.5, 0]])


def test_a_rising_plateau_is_not_a_maximum():
    found = maximize(lambda p: Evaluation(-np.exp(-p[0]), np.exp(-p), np.exp(-p)[:, None]), np.zeros(1))
    assert found.diverging[0] and not found.converged


def test_a_slow_climb_along_a_ridge_is_no_maximum():
    """The steps are a tiny share of the estimate, and of its last standard error, but not of its first."""

    def ridge(params):
        distance = params[0] - 10_000
        rest = np.exp(-distance)
        return Evaluation(-100 - rest, np.array([rest]), np.array([[rest]]))

    assert not maximize(ridge, np.array([10_000.0])).converged


def test_columns_are_undetermined_with_all_that_they_are_collinear_with():
    a, b, c = np.random.default_rng(0).normal(size=(3, 50))
    x = np.column_stack([a, 1e8 * b, c, a - b, np.zeros(50)])
    assert undetermined_columns(x.T @ x).tolist() == [True, True, False, True, True]


def test_the_later_of_collinear_columns_goes():
    x = np.random.default_rng(0).normal(size=(50, 3)) * [1e-8, 1, 1e8]
    x = np.column_stack([x[:, :2], 1e8 * x[:, 0] - x[:, 1], np.zeros(50), x[:, 2]])
    assert independent_columns(x.T @ x).tolist() == [True, True, False, False, True]
