"""Transformations and fits other than networks, against PROJ, dense formulas and simulation."""

import numpy as np
import pyproj
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

import geoadj
from tests.support.commands import SAMPLES, flat, run, run_json
from tests.support.photographs import photograph, rotation, rows
from tests.support.point_tables import table
from tests.support.results import column
from tests.support.simulation import Dense, spatial

FITS = sorted((SAMPLES / "models").glob("*.yaml"))
angles = st.tuples(st.floats(-180, 180), st.floats(-90, 90), st.floats(-180, 180))


@pytest.fixture(scope="module")
def transform(tmp_path_factory):
    folder = tmp_path_factory.mktemp("points")

    def transform(source, target, **options):
        for name, points in (("source.csv", source), ("target.csv", target)):
            (folder / name).write_text(table(points))
        return geoadj.transform(folder / "source.csv", folder / "target.csv", **{"sigma_target": 0.01} | options)

    return transform


def cloud(count=8, size=3, seed=1):
    return np.random.default_rng(seed).uniform(-300, 300, (count, size)) + np.array([4e5, 5.4e6, 200])[:size]


def noisy(points, sigma=0.01, seed=2):
    return points + np.random.default_rng(seed).normal(0, sigma, np.shape(points))


@given(angles, st.sampled_from(["rigid", "similarity", "affine"]), st.sampled_from([2, 3]))
def test_any_rotation_of_large_coordinates_is_recovered_and_proj_agrees(transform, turn, model, size):
    matrix = rotation(*turn) if size == 3 else rotation(0, 0, turn[2])[:2, :2]
    matrix = {"rigid": matrix, "similarity": 0.9996 * matrix, "affine": matrix @ (np.eye(size) + np.tri(size) / 10)}[
        model
    ]
    source = cloud(size=size)
    target = source @ matrix.T + np.array([3e6, -2e5, 50])[:size]
    result = transform(source, target[:-1], model=model, sigma_source=0.01)
    assert result.apply(source) == pytest.approx(target, abs=1e-7)
    assert np.transpose(pyproj.Transformer.from_pipeline(result.proj).transform(*source.T)) == pytest.approx(
        target, abs=1e-5
    )
    assert [result.to_dict()["points"][0][axis] for axis in "enh"[:size]] == pytest.approx(target[-1], abs=1e-7)


def test_parameters_are_stated_as_surveyors_state_them(transform):
    north = np.array([[0, 0], [0, 1000], [1000, 0]])
    plane = transform(north, np.array([[0, 0], [1000.1, 0], [0, -1000.1]]) + np.array([10, 20])).parameters
    assert plane == pytest.approx({"shift_e": 10, "shift_n": 20, "rotation": 90, "scale": 100})
    space = transform(cloud(), cloud() @ rotation(10, -20, 130).T).parameters
    assert [space[f"rotation_{axis}"] for axis in "enh"] == pytest.approx([10, -20, 130])


@pytest.mark.parametrize("size", [2, 3])
def test_swapping_source_and_target_gives_the_inverse(transform, size):
    source = cloud(size=size)
    target = noisy(1.3 * source @ rotation(0, 0, 70)[:size, :size], 2.0)
    there, back = (
        transform(source, target, sigma_source=1, sigma_target=2),
        transform(target, source, sigma_source=2, sigma_target=1),
    )
    assert back.apply(there.apply(source)) == pytest.approx(source, abs=1e-6)
    assert back.variance_factor == pytest.approx(there.variance_factor)


@settings(max_examples=8)
@given(angles)
def test_control_known_only_in_plan_or_in_height(transform, turn):
    source = cloud(9)
    truth = 2.5 * (source - source[0]) @ rotation(*turn).T
    target = truth.copy()
    target[:3, 2], target[3:, :2] = np.nan, np.nan
    result = transform(source, target)
    assert (result.dof, result.apply(source)) == (5, pytest.approx(truth, abs=1e-6))


def test_the_precision_of_a_transformed_point_by_hand(transform):
    square = np.array([[-1, -1], [-1, 1], [1, 1], [1, -1], [3, 4]]) * 100
    (point,) = transform(square, square[:4], sigma_source=0.02).to_dict()["points"]
    assert point["sigma_e"] ** 2 == pytest.approx((0.01**2 + 0.02**2) * (1 / 4 + 25 / 8) + 0.02**2)


def test_a_wrong_point_is_named_and_located(transform):
    target = noisy(cloud(12, 2))
    target[4] += [0.15, -0.2]
    result = transform(cloud(12, 2), target)
    assert "Point 5 (line 6) is wrong as a whole" in flat(result.report())
    assert result.blunders().explanations[0] == (8, 9)
    assert result.blunders("danish").explanations == ((8, 9),)


def test_a_mirrored_target_is_a_warning(transform):
    assert "mirror image" in transform(cloud(6, 2), cloud(6, 2)[:, ::-1]).warnings[0]


@pytest.mark.parametrize(
    ("points", "model", "cause"),
    [
        ([[0, 0]], "similarity", "too few points: a similarity transformation in 2D needs 2"),
        ([[5, 5], [5, 5]], "rigid", "1 and 2 coincide"),
        ([[0, 0], [10, 10], [30, 30.001]], "affine", "1, 2 and 3 are collinear"),
        ([[0, 0, 0], [10, 10, 1], [30, 30, 3]], "similarity", "are collinear"),
        ([[0, 0, 0], [10, 0, 0], [0, 10, 0], [7, 7, 0]], "affine", "lie in one plane"),
    ],
)
def test_too_few_or_collinear_points_are_refused_by_name(transform, points, model, cause):
    with pytest.raises(geoadj.NoSolutionError, match=cause):
        transform(points, points, model=model)


def test_the_command_matches_names_and_takes_sigmas_of_points(save):
    source = save("Point;East;North\nA;0;0\nB;100,0;0\nC;0;100\nX;5;5\n", "source.csv")
    target = save("name,e,n,sigma\nB,100,0,\nA,0,0,2mm\nY,1,1,\nC,0,100.01,0.5\n", "target.csv")
    result = run_json("transform", source, target, "--sigma-target", "0.01")
    assert result["unmatched"] == {"source": ["X"], "target": ["Y"]}
    assert column(result, "sigma")[::2] == pytest.approx([0.01, 0.002, 0.5])
    assert "target.csv:2: no sigma for B" in run("transform", source, target).stderr


def test_unweighted_errors_in_variables_regression_is_the_svd_solution(save):
    variables = cloud(30, 2) / 100
    data = noisy(np.column_stack([variables, variables @ [1.5, -0.7] + 4]), 0.8).round(9)
    path = save(
        "model: regression\ncolumns: [name, a, b, y]\nsigmas: {a: 1, b: 1, y: 1}\n" + rows(data, places=9), "tls.yaml"
    )
    _, sizes, directions = np.linalg.svd(data - data.mean(axis=0))
    normal, fitted = directions[-1] / -directions[-1, -1], geoadj.fit(path)
    assert list(fitted.parameters.values()) == pytest.approx([-data.mean(axis=0) @ normal, *normal[:2]], rel=1e-7)
    assert fitted.variance_factor * fitted.dof == pytest.approx(sizes[-1] ** 2)


def test_a_circle_is_fitted_rigorously_with_numerical_derivatives():
    turns = np.linspace(0, 2, 15)
    points = noisy(np.column_stack([np.cos(turns), np.sin(turns)]) * 10, 0.3) + np.array([4e5, 5e6])

    def implicit(circle, points):  # not linear in the observations, so a single linearisation would be biased
        return ((points - circle[:2]) ** 2).sum(axis=1) - circle[2] ** 2

    fitted = geoadj.fit(geoadj.Model(implicit, points, {"e": 4e5 + 1, "n": 5e6 - 1, "radius": 8}, sigmas=0.3))
    offsets = points - [4e5, 5e6]
    geometric = optimize.least_squares(
        lambda c: np.hypot(*(offsets - c[:2]).T) - c[2], [0, 0, 10], xtol=1e-14, ftol=1e-14
    )
    assert list(fitted.parameters.values()) == pytest.approx(geometric.x + np.array([4e5, 5e6, 0]), abs=1e-5)
    assert fitted.covariance == pytest.approx(0.09 * np.linalg.inv(geometric.jac.T @ geometric.jac), rel=1e-3)


def test_a_model_that_cannot_be_solved_says_why():
    with pytest.raises(geoadj.NoSolutionError, match="do not determine a and b"):
        geoadj.fit(geoadj.Model(lambda p, y: p[0] + p[1] - y[:, 0], [1, 2, 3], {"a": 0, "b": 0}, sigmas=1))
    with pytest.raises(geoadj.NoSolutionError, match="conditions of 2 have no error"):
        geoadj.fit(geoadj.Model(lambda p, y: p[0] - y[:, 0], [1, 2, 3], {"a": 0}, sigmas=[1, 0, 1]))
    with pytest.raises(geoadj.InputError, match="either sigmas or covariance"):
        geoadj.fit(geoadj.Model(lambda p, y: p[0] - y[:, 0], [1, 2, 3], {"a": 0}))


@settings(max_examples=6)
@given(angles, st.integers(0, 99))
def test_cameras_are_oriented_at_any_rotation(tmp_path_factory, turn, seed):
    path, own = (
        tmp_path_factory.mktemp("cameras") / "fit.yaml",
        np.random.default_rng(seed).uniform([-9, -9, -40], [9, 9, -20], (9, 3)),
    )
    position = np.array([4e5, 5e6, 300])
    points = own @ rotation(*turn).T + position
    path.write_text(
        "model: resection\nfocal_length: 50\nsigmas: {x: 0.003, y: 0.003}\n"
        + rows(points, photograph(points, position, turn, 50))
    )
    found = list(geoadj.fit(path).parameters.values())
    assert (found[:3], rotation(*found[3:])) == (
        pytest.approx(position, abs=1e-4),
        pytest.approx(rotation(*turn), abs=1e-5),
    )

    second = [3, 20, turn[2]]
    images = photograph(own, 0, [0, 0, 0], 50), photograph(own, [12, 0, -5], second, 50)
    path.write_text(
        "model: relative_orientation\nfocal_length: 50\nbase: 13\nsigmas: {x1: 1e-3, y1: 1e-3, x2: 1e-3, y2: 1e-3}\n"
        + rows(*images)
    )
    result = geoadj.fit(path, sensitivity=["P1", "P2"]).to_dict()
    assert np.array([[point[axis] for axis in "xyz"] for point in result["points"]]) == pytest.approx(own, abs=1e-3)


def test_an_image_patch_is_matched_to_a_fraction_of_a_pixel(save):
    def image(rows, columns):
        return np.exp(-((rows - 6) ** 2) / 9 - (columns - 5) ** 2 / 6) * 100

    template, signal = (
        image(*np.indices((13, 12))),
        noisy(20 + 0.8 * image(*(np.indices((20, 22)) - [[[3.3]], [[6.6]]])), 0.5),
    )
    fitted = geoadj.fit(
        save(
            f"model: matching\nradiometric: true\nsigma: 0.5\ntemplate: {template.tolist()}\nsignal: {signal.tolist()}",
            "m.yaml",
        )
    )
    for name, true in {"row": 3.3, "column": 6.6, "brightness": 20, "contrast": 0.8}.items():
        assert fitted.parameters[name] == pytest.approx(true, abs=3.5 * fitted.sigmas[name])
    assert fitted.sigmas["row"] < 0.02


def test_a_bad_fit_file_is_located(save):
    outcome = run(
        "fit", save("model: regression\ncolumns: [x, y]\nsigma: 1\ndata:\n  - [1, 2]\n  - [2, 3, 5]\n", "bad.yaml")
    )
    assert outcome.exit_code == 2
    assert "bad.yaml:3: unknown key `sigma`. Did you mean sigmas?" in outcome.stderr
    assert "bad.yaml:6: data: each row is a list of 2" in outcome.stderr


def test_regression_data_can_be_a_table(save):
    save("Trial 4\n\nx;y;sigma_y\n-1;1,5;1\n0;2;1\n1;2,5;2\n", "data.csv")
    fitted = geoadj.fit(save("model: regression\ncolumns: [x, y]\ndata: data.csv", "fit.yaml"))
    assert fitted.parameters == pytest.approx({"intercept": 2, "slope_x": 0.5})


def test_responses_of_a_correlated_network_match_the_dense_operator():
    dense, result = Dense(spatial()), spatial().adjust().to_dict()
    sigma = np.sqrt(dense.covariance.diagonal())
    operator = dense.covariance @ dense.error_weights * sigma / sigma[:, None]
    assert column(result, "h", "measurements") == pytest.approx(operator.diagonal(), abs=1e-5)
    assert column(result, "w", "measurements") == pytest.approx(
        operator.diagonal() - (operator**2).sum(axis=0), abs=1e-4
    )


@pytest.mark.parametrize("path", FITS, ids=lambda path: path.stem)
def test_each_fit_sample_passes_and_fits_80_columns(path):
    report = run("fit", path, "--full").stdout
    assert "\nPASSED" in report
    assert max(len(line) for line in report.splitlines() if str(path) not in line) <= 80


@pytest.mark.parametrize("path", FITS + sorted(SAMPLES.glob("*.*")), ids=lambda path: path.name)
def test_simulation_passes_on_every_sample(path):
    result = run_json("simulate", path, "--runs", 60, "--jobs", 1)
    assert (result["passed"], result["failures"]) == (True, 0)


def test_simulation_fails_with_wrong_sigmas():
    checks = run_json("simulate", SAMPLES / "levelling.yaml", "--noise", 1.4, "--jobs", 1)["checks"]
    assert checks["variance_factor"]["statistic"] == pytest.approx(1.96, rel=0.1)
    assert (checks["variance_factor"]["passed"], checks["covariance"]["passed"]) == (False, False)


def test_sweeps_follow_the_noise_and_the_root_of_the_count():
    result = run_json(
        "simulate",
        SAMPLES / "models/regression.yaml",
        "--runs",
        100,
        "--noise-sweep",
        "0.1,1",
        "--count-sweep",
        "25,400",
        "--jobs",
        1,
    )
    low, high = (run["watched"][1]["empirical_sigma"] for run in result["noise_sweep"])
    few, many = (run["watched"][1]["empirical_sigma"] for run in result["count_sweep"])
    assert (high / low, few / many) == pytest.approx((10, 4), rel=0.3)
