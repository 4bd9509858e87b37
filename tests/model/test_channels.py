import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from mcarzf.model.scenario import correlation
from mcarzf.model.scenario.geometry import Lattice

LAYOUTS = [
    ("hexagonal", 1),
    ("hexagonal", 3),
    ("hexagonal", 7),
    ("hexagonal", 19),
    ("square", 4),
    ("square", 16),
]


def seed(value=0):
    return np.random.SeedSequence(value)


def dropped(layout, users):
    """[cell, user]."""
    return layout.drop_users(np.arange(layout.cells).repeat(users), seed()).reshape(layout.cells, users)


@given(st.integers(1, 20), st.floats(0.1, 2), st.integers(1, 30))
def test_the_ula_is_a_times_its_adjoint(antennas, spacing, paths):
    n, p = np.mgrid[:antennas, :paths]
    a = np.exp(-2j * np.pi * spacing * n * np.sin(-np.pi / 2 + p * np.pi / paths)) / np.sqrt(paths)
    np.testing.assert_allclose(correlation.ula(antennas, spacing, paths), a @ a.conj().T, atol=1e-12)


def test_exponential():
    np.testing.assert_allclose(correlation.exponential(3, 0.5), [[1, 0.5, 0.25], [0.5, 1, 0.5], [0.25, 0.5, 1]])


@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("gaussian", stats.norm(0, 0.3)),
        ("uniform", stats.uniform(-0.3 * np.sqrt(3), 0.6 * np.sqrt(3))),
        ("laplace", stats.laplace(0, 0.3 / np.sqrt(2))),
    ],
)
def test_local_scattering_matches_quadrature(name, law):
    assert law.std() == pytest.approx(0.3)
    found = correlation.local_scattering(24, np.array(0.7), 0.3, name, spacing=0.6)
    offsets = np.linspace(*law.ppf([1e-13, 1 - 1e-13]) if name == "uniform" else (-7, 7), 200001)
    for a, b in ((1, 0), (2, 7), (23, 0)):
        integrand = np.exp(2j * np.pi * 0.6 * (a - b) * np.sin(0.7 + offsets)) * law.pdf(offsets)
        assert found[a, b] == pytest.approx(integrate.simpson(integrand, x=offsets), abs=1e-8)


def test_the_closed_form_is_the_limit_of_small_spreads():
    exact, closed = (
        correlation.local_scattering(16, np.array(0.4), 0.01, name) for name in ("gaussian", "small_angle")
    )
    np.testing.assert_allclose(closed, exact, atol=2e-3)
    assert abs(exact[15, 0]) < 0.95


@pytest.mark.parametrize(("shape", "cells"), LAYOUTS)
def test_users_stand_in_their_own_cell(shape, cells):
    layout = Lattice(shape, cells, 500.0, 35.0)
    distance = abs(layout.displacements(dropped(layout, 200).ravel()))
    np.testing.assert_array_equal(distance.argmin(axis=0), np.arange(cells).repeat(200))
    assert distance.min() >= 35
    assert distance.min(axis=0).max() <= abs(layout.corners()[0])


def test_users_are_uniform_in_the_hexagon():
    radius = abs(dropped(Lattice("hexagonal", 1, np.sqrt(3), 0.2), 100000))
    area = 3 * np.sqrt(3) / 2 - np.pi * 0.04
    for r in (0.4, np.sqrt(3) / 2):
        assert (radius < r).mean() == pytest.approx(np.pi * (r**2 - 0.04) / area, abs=0.005)


def test_users_may_stand_in_a_disc():
    radius = abs(dropped(Lattice("hexagonal", 1, 2.0, 0.2, user_region="disc"), 20000)[0])
    assert stats.kstest(radius**2, stats.uniform(0.04, 0.96).cdf).pvalue > 0.001


def test_more_users_extend_a_drop():
    layout = Lattice("hexagonal", 7, 2.0, 0.2)
    np.testing.assert_array_equal(dropped(layout, 30)[:, :4], dropped(layout, 4))


@pytest.mark.parametrize(("shape", "cells"), LAYOUTS[1:])
def test_wrap_around_makes_all_cells_alike(shape, cells):
    layout = Lattice(shape, cells, 2.0, 0.2, wrap_around=True)
    distance = np.sort(abs(layout.displacements(layout.bs_positions() + 0.3 + 0.2j)), axis=0)
    np.testing.assert_allclose(distance, np.repeat(distance[:, :1], cells, axis=1))


@pytest.mark.parametrize(
    ("shape", "cells", "reuse"),
    [
        ("hexagonal", 19, 3),
        ("hexagonal", 19, 4),
        ("hexagonal", 19, 7),
        ("hexagonal", 7, 3),
        ("square", 16, 2),
        ("square", 16, 4),
    ],
)
def test_cells_on_the_same_pilots_are_the_reuse_distance_apart(shape, cells, reuse):
    layout = Lattice(shape, cells, 1.0, 0.1)
    groups, bs_positions = layout.pilot_groups(reuse), layout.bs_positions()
    same = (groups[:, None] == groups) & ~np.eye(cells, dtype=bool)
    assert set(groups) == set(range(reuse))
    assert abs(bs_positions[:, None] - bs_positions)[same].min() == pytest.approx(np.sqrt(reuse))
