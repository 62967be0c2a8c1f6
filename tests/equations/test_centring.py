"""Centring of kinds that geoadj does not have, against numerical derivatives of what they would read."""

import numpy as np
import pytest

import geoadj
from geoadj.equations.centring import centring_effects, sights_on_ground
from geoadj.network import kinds

POINTS = np.array([[0.0, 0.0, 0.0], [80.0, 15.0, 0.0], [-20.0, 60.0, 0.0]])  # the instrument, backsight and target
INSTRUMENT, TARGET = 0.002, 0.003


def length(points, end):
    return np.linalg.norm(points[end] - points[0])


@pytest.mark.parametrize(
    ("reading", "value"),
    [
        (lambda s: s.line() + s.line_to_backsight(), lambda p: length(p, 2) + length(p, 1)),
        (lambda s: s.line() * 2.0 - s.line_to_backsight() + 0.5, lambda p: 2 * length(p, 2) - length(p, 1) + 0.5),
        (lambda s: s.line() * s.line_to_backsight(), lambda p: length(p, 2) * length(p, 1)),
    ],
    ids=["a sum", "a multiple with an offset", "a product"],
)
def test_centring_follows_the_whole_reading_of_a_new_kind(reading, value):
    kind = kinds.Kind("new", kinds.DISTANCE.equation, kinds.PLAN, ("at", "from", "to"), reading=reading)
    builder = geoadj.NetworkBuilder(sigmas={"angle": 1})
    for name, (east, north, _) in zip("ABC", POINTS, strict=True):
        builder.station(name, east, north)
    network = builder.angle("A", "B", "C", 10).build()

    sigmas = np.array([[INSTRUMENT, TARGET, 0.0]])
    effects = list(centring_effects(network, kind, network.observations, sights_on_ground(None, POINTS), sigmas))

    assert sorted(effect.stations[0] for effect in effects) == [0, 1, 2]
    for effect in effects:
        steps = np.zeros((3, *POINTS.shape))
        steps[:, effect.stations[0]] = np.eye(3) * 1e-4
        slopes = np.array([value(POINTS + step) - value(POINTS - step) for step in steps]) / 2e-4
        assert effect.changes[0] == pytest.approx(slopes * (INSTRUMENT if effect.is_instrument else TARGET), abs=1e-9)
