"""What only a network of hundreds of stations takes: the start by frontiers, a spared factorisation, and a search for
causes with little effort. The truth is that of the simulation."""

import numpy as np
import pytest

import geoadj
from geoadj import start
from geoadj.estimation import gauss_markov
from tests.support.commands import flat, run
from tests.support.results import assert_same_result

SIDE = 24  # its square is over `MANY_STATIONS`
STEPS = (1, 0), (0, 1), (-1, 0), (0, -1)


def job(points, sights, fixed, turned=(), renamed=None, approximate=None):
    """Points are north + i · east. `turned` sights are 100 gon out, and `renamed` ones are booked to another target."""
    random = np.random.default_rng(1)
    lines = ["units m gon", "sigma direction 0.5", "sigma distance 2mm"]
    for name, point in points.items():
        if name in fixed or approximate:
            given = point if name in fixed else point + approximate * complex(*random.normal(size=2))
            lines.append(f"station {name} {given.imag:.4f} {given.real:.4f}{' fixed' * (name in fixed)}")
    for origin, target in sights:
        line, booked = points[target] - points[origin], (renamed or {}).get((origin, target), target)
        reading = np.angle(line) * 200 / np.pi + random.normal(0, 5e-4) + 100 * ((origin, target) in turned)
        lines.append(f"direction {origin} {booked} {reading % 400:.5f}")
        lines.append(f"distance {origin} {booked} {abs(line) + random.normal(0, 0.002):.4f}")
    return "\n".join(lines)


def grid():
    random, places = np.random.default_rng(2), [(i, j) for i in range(SIDE) for j in range(SIDE)]
    points = {f"P{i}_{j}": complex(100 * j, 100 * i) + complex(*random.uniform(-20, 20, 2)) for i, j in places}
    sights = [(f"P{i}_{j}", f"P{i + a}_{j + b}") for i, j in places for a, b in STEPS if f"P{i + a}_{j + b}" in points]
    return points, sights, {f"P{i}_{j}" for i in (0, SIDE - 1) for j in (0, SIDE - 1)}


@pytest.mark.parametrize(
    "mistake",
    [{}, {"turned": [("P12_1", "P13_1")]}, {"renamed": {("P12_1", "P13_1"): "P3_20"}}],
    ids=["sound", "direction", "name"],
)
def test_the_start_is_near_the_truth_despite_a_mistake_where_it_begins(save, mistake):
    points, sights, fixed = grid()
    network = geoadj.read(save(job(points, sights, fixed, **mistake)))
    east, north, _ = start.starting_coordinates(network).coordinates.T
    assert np.abs(north + 1j * east - [points[name] for name in network.stations.name]).max() < 0.06


def test_a_mistyped_target_is_sought_near_the_instrument(save):
    text = job(*grid(), renamed={("P18_4", "P19_4"): "P2_21"})
    assert "Change P2_21 to P19_4" in flat(run("adjust", save(text), "--brief").output)


def test_misread_directions_are_not_taken_for_wrong_targets(save):
    """A right angle turns each towards another neighbour, which fits roughly while the other mistakes are left."""
    points, sights, fixed = grid()
    turned = sights[50::190]
    causes = geoadj.adjust(geoadj.read(save(job(points, sights, fixed, turned, approximate=0.02)))).causes
    assert sorted((cause["kind"], *cause["stations"]) for cause in causes) == sorted(
        ("observation", *sight) for sight in turned
    )


def test_a_gross_angle_is_found_far_along_a_traverse(save):
    legs = 100 * np.exp(1j * np.random.default_rng(3).uniform(-0.5, 0.5, 120))
    points = {f"T{number}": point for number, point in enumerate(np.cumsum(legs))}
    sights = [(f"T{number}", f"T{other}") for number in range(1, 119) for other in (number - 1, number + 1)]
    text = job(points, sights, {"T0", "T1", "T118", "T119"}, turned=[("T40", "T41")])
    cause = geoadj.adjust(geoadj.read(save(text))).causes[0]
    assert (cause["kind"], cause["stations"][0]) == ("observation", "T40")


def test_a_spared_factorisation_changes_no_result(save, monkeypatch):
    network, made = geoadj.read(save(job(*grid(), approximate=0.1))), []
    normals = gauss_markov.Normals
    monkeypatch.setattr(gauss_markov, "Normals", lambda *given, **named: made.append(1) or normals(*given, **named))
    results = []
    for many in (0, np.inf):
        monkeypatch.setattr(gauss_markov, "MANY_FRONTS", many)
        made.clear()
        results.append((geoadj.adjust(network).to_dict(), len(made)))
    assert results[0][1] < results[1][1]
    assert_same_result(results[0][0], results[1][0])
