"""The measure of polygons along rays, against counting points."""

import numpy as np
import pytest

from moralvote.decision.trajectories.rays import first_chances


def measure(polygons, series, lines):
    angles = (np.arange(lines) + 0.5) * np.pi / lines
    every = np.arange(len(series))
    return first_chances(np.array(polygons, np.float32), every, np.array(series), angles)


def strips(*bounds):
    """Polygons of one slab, each across the first axis."""
    return np.array([[low, high, 1, 0] for low, high in bounds]).T[:, None]


def test_each_series_has_the_chance_of_its_union():
    rng = np.random.default_rng(0)
    series = np.repeat(np.arange(6), [3, 1, 9, 2, 9, 5])
    angle, centre = rng.uniform(0, np.pi, (3, len(series))), rng.normal(0, 0.8, (3, len(series)))
    low, high, cos, sin = polygons = centre - 0.6, centre + 0.6, np.cos(angle), np.sin(angle)
    first, second = rng.standard_normal((2, 100_000, 1, 1))
    shadow = cos * first + sin * second
    is_within = ((low <= shadow) & (shadow <= high)).all(axis=1)
    expected = [is_within[:, series == one].any(axis=1).mean() for one in range(6)]
    chances = measure(polygons, series, lines=128)
    assert np.bincount(series, chances) == pytest.approx(expected, abs=0.004)


def test_a_gap_goes_to_the_polygon_that_fills_it():
    chances = measure(strips((-9, -1), (1, 9), (-9, 9)), [0, 0, 0], lines=64)
    assert chances == pytest.approx([0.1587, 0.1587, 0.6827], abs=0.001)


def test_small_gaps_between_early_contacts_are_not_lost_to_a_later_one():
    bounds = [(low, low + 0.03) for low in np.linspace(-2, 2, 101)[:-1]] + [(-9, 9)]
    chances = measure(strips(*bounds), [0] * len(bounds), lines=16)
    assert chances.sum() == pytest.approx(1, abs=0.005)
