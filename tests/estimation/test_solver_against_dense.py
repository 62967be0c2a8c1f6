"""The sparse solver and its selected inverse, against dense matrices."""

import numpy as np
import pytest
from scipy import sparse

import geoadj
from geoadj.estimation.cholesky import Cholesky
from geoadj.estimation.cofactors import Cofactors
from geoadj.estimation.fronts import plan_fronts
from tests.support.simulation import SECOND, Dense, mesh, spatial


def edges_of(shape, count, random):
    side = round(count**0.5)
    grid = [(n, n + step) for n in range(count) for step in (1, side) if n + step < count]
    chain = [(n, n + 1) for n in range(count - 1)]
    return {
        "grid": grid,
        "chain": chain,
        "hub": [(0, n) for n in range(1, count)] + chain[::7],
        "long links": grid + [tuple(random.choice(count, 2, replace=False)) for _ in range(40)],
        "pieces": [edge for edge in chain if edge[1] % 50],
    }[shape]


def system(shape, placed, count=400):
    random = np.random.default_rng(1)
    ends = np.array(edges_of(shape, count, random) + [(n, n) for n in range(count)]).repeat(2, axis=0)
    columns = (2 * ends[:, :, None] + [0, 1]).ravel()
    design = sparse.csr_array((random.normal(size=len(columns)), (np.arange(len(ends)).repeat(4), columns)))
    positions = np.column_stack(np.divmod(np.arange(count), 20)) * (1.0 if placed else np.nan)
    return design, plan_fronts(design, np.arange(2 * count) // 2, positions)


@pytest.mark.parametrize("placed", [True, False])
@pytest.mark.parametrize("shape", ["grid", "chain", "hub", "long links", "pieces"])
def test_solves_and_selected_inverse_match_the_dense_inverse(shape, placed):
    design, tree = system(shape, placed)
    cofactors = Cofactors.of(Cholesky(sparse.csr_array(design.T @ design), tree, np.empty(0, int)))
    inverse = np.linalg.inv((design.T @ design).toarray())
    right = np.random.default_rng(2).normal(size=(len(inverse), 3))
    assert len(tree.fronts) > 4
    assert max(front.size for front in tree.fronts) < len(inverse) / 3
    np.testing.assert_allclose(cofactors.times(right), inverse @ right, atol=1e-7)
    np.testing.assert_allclose(
        cofactors.local_diagonal(design, design), np.diag(design @ inverse @ design.T), atol=1e-8
    )


def test_one_pivot_vanishes_for_each_rank_defect():
    design, tree = system("grid", placed=True)
    design = design @ sparse.diags_array(np.where(np.isin(np.arange(800), [5, 300]), 0.0, 1.0))
    assert sorted(Cholesky(sparse.csr_array(design.T @ design), tree, np.empty(0, int)).vanished) == [5, 300]


@pytest.mark.parametrize(
    ("survey", "defect"),
    [(mesh(45, 1), 0), (mesh(45, 2, fixed=0), 3), (spatial(), 0)],
    ids=["fixed", "free", "spatial and correlated"],
)
def test_an_adjustment_matches_the_dense_one(survey, defect):
    dense, result = Dense(survey, defect=defect), survey.adjust(survey.truth, datum="free", relative=[("P1", "P6")])
    for number, (name, axis) in enumerate(dense.unknowns):
        station = result.stations[name]
        assert getattr(station, "enh"[axis]) == pytest.approx(dense.parameters[number], abs=2e-7)
        assert getattr(station, "sigma_" + "enh"[axis]) == pytest.approx(
            dense.cofactors[number, number] ** 0.5, rel=1e-5
        )
    assert result.variance_factor * result.dof == pytest.approx(dense.sum_of_squares)
    assert [observation.redundancy for observation in result.observations] == pytest.approx(dense.redundancy, abs=1e-5)
    assert [observation.w for observation in result.observations] == pytest.approx(dense.w, abs=1e-3)

    for line in result.to_dict()["relative"][:6]:
        if not {line["from"], line["to"]} & set(survey.fixed):
            slopes, azimuth = np.zeros(len(dense.parameters)), np.radians(line["azimuth"])
            for name, sign in ((line["from"], -1), (line["to"], 1)):
                east = dense.unknowns.index((name, 0))
                slopes[east : east + 2] = sign * np.sin(azimuth), sign * np.cos(azimuth)
            assert line["sigma_distance"] == pytest.approx((slopes @ dense.cofactors @ slopes) ** 0.5, rel=1e-5)


def test_held_observations_are_the_limit_of_small_sigmas():
    def survey(**options):
        survey = mesh(8, 4, fixed=1)
        survey.noise = 0
        return survey.add("azimuth", "P0", "P1", sigma=1e-3 * SECOND, **options).add(
            "distance", "P2", "P5", sigma=3e-6, **options
        )

    dense, result = Dense(survey()), survey(fixed=True).adjust()
    assert result.dof == len(dense.residuals) - len(dense.parameters)
    for held in result.observations[-2:]:
        assert (held.residual, held.sigma, held.redundancy, held.w) == (pytest.approx(0, abs=1e-9), 0, 0, None)
    for number, (name, axis) in enumerate(dense.unknowns):
        assert getattr(result.stations[name], "sigma_" + "en"[axis]) == pytest.approx(
            dense.cofactors[number, number] ** 0.5, rel=1e-3
        )


def test_a_long_open_traverse_is_not_taken_for_singular():
    legs, builder = 1500, geoadj.NetworkBuilder(sigmas={"distance": "2mm", "angle": 1})
    builder.station("0", 0, 0, fixed=True).station("1", 0, 50, fixed=True)
    for number in range(1, legs + 1):
        builder.angle(str(number), str(number - 1), str(number + 1), 180).distance(str(number), str(number + 1), 50)
    end = geoadj.adjust(builder.build()).stations[str(legs + 1)]
    assert end.sigma_n == pytest.approx(0.002 * legs**0.5)
    assert end.sigma_e == pytest.approx(50 * SECOND * (legs * (legs + 1) * (2 * legs + 1) / 6) ** 0.5, rel=1e-3)
