"""Transformations and fits that could come out plausible and wrong."""

import numpy as np
import pytest

import geoadj
from tests.support.commands import SAMPLES, run, run_json

SITE = np.array([[0, 0, 10], [100, 0, 10.3], [100, 80, 9.8], [0, 90, 9.5], [50, 40, 25]])
SHIFT = np.array([500_000, 4_000_000, 100])
EDGE = 120 + 80 * np.tanh(np.arange(-7, 8) / 2.5)


@pytest.fixture
def transformed(save):
    def transformed(source, target, heading="name,e,n,h", **options):
        paths = [
            save(
                "\n".join([heading, *(f"P{n}," + ",".join(map(str, row)) for n, row in enumerate(rows))]).replace(
                    "nan", ""
                ),
                name,
            )
            for rows, name in ((source.tolist(), "source.csv"), (target.tolist(), "target.csv"))
        ]
        return geoadj.transform(*paths, sigma_target=0.01, **options)

    return transformed


@pytest.mark.parametrize(("count", "dimension"), [(3, 3), (4, 3), (3, 2)])
@pytest.mark.parametrize("swapped", [False, True])
def test_swapped_axes_on_level_control(transformed, count, dimension, swapped):
    target = (SITE + SHIFT)[:count, [1, 0, 2] if swapped else [0, 1, 2]]
    found = transformed(SITE, target, dimension=dimension).warnings
    assert ["not swapped" in warning for warning in found] == [True] * swapped


def test_swapped_axes_with_a_height_missing(transformed):
    target = (SITE + SHIFT)[:, [1, 0, 2]]
    target[1, 2] = np.nan
    assert any("mirror image" in warning for warning in transformed(SITE, target).warnings)


def test_points_come_out_in_the_unit_of_the_target(transformed, tmp_path):
    transformed(SITE, (SITE + SHIFT)[:4], "name,e (ft),n (ft),h (ft)").write(tmp_path / "out.csv")
    heading, row = (tmp_path / "out.csv").read_text().splitlines()
    assert heading.startswith("name,e (ft),n (ft),h (ft)")
    assert [*map(float, row.split(",")[1:4])] == pytest.approx(SITE[4] + SHIFT, abs=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_collinear_control_that_lacks_a_height(transformed, seed):
    line, random = np.arange(4)[:, None] * [100.0, 100, 1], np.random.default_rng(seed)
    target = random.normal(line + SHIFT, 0.01)
    target[1, 2] = np.nan
    with pytest.raises(geoadj.NoSolutionError, match="collinear"):
        transformed(random.normal(line, 0.005), target)


def heights_in_line(relief, seed, heights=(0, 1, 2)):
    source = np.array([[0, 0, 0], [100, 0, 0], [200, 0, 0], [100, 80, relief], [30, -70, 0], [150, -40, relief / 2]])
    target = np.random.default_rng(seed).normal(source + SHIFT, 0.01)
    target[np.setdiff1d(range(6), heights), 2] = np.nan
    return source, target


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("heights", [(0, 1, 2), (0, 2), (1,)])
def test_heights_in_line_on_a_level_site_are_refused(transformed, seed, heights):
    with pytest.raises(geoadj.NoSolutionError, match=r"known height \(P.*\) are collinear"):
        transformed(*heights_in_line(0.3, seed, heights))


@pytest.mark.parametrize(("heights", "warned"), [((0, 1, 2), True), ((0, 2, 4), False)])
def test_heights_in_line_with_relief_give_the_tilt_and_a_warning(transformed, heights, warned):
    result = transformed(*heights_in_line(40, 0, heights))
    assert ["collinear" in warning for warning in result.warnings] == [True] * warned
    assert result.parameters["rotation_e"] == pytest.approx(0, abs=0.1)


@pytest.mark.parametrize(
    ("model", "shared", "missing", "cause"),
    [
        ("affine", [1, 2], [2], "known height P0, .* are collinear"),
        ("affine", [2], [2], "known height P0, .* lie in one plane"),
        ("affine", [1, 2], [0, 1], "known position P0, .* are collinear"),
        ("similarity", [0, 1], [0, 1], "only one position is known, at P0, "),
    ],
)
def test_partial_control_that_spans_too_little(transformed, model, shared, missing, cause):
    random = np.random.default_rng(0)
    points = random.uniform(0, [200, 200, 20], (12, 3))
    points[:5, shared] = 3
    target = random.normal(points + SHIFT, 0.01)
    target[5:, missing] = np.nan
    with pytest.raises(geoadj.NoSolutionError, match=cause):
        transformed(random.normal(points, 0.003), target, model=model)


def test_the_command_simulates_a_transformation():
    tables = (SAMPLES / "models/site.csv", SAMPLES / "models/grid.csv")
    assert run_json("simulate", *tables, "--sigma-target", 0.01, "--runs", 60, "-j", 1)["passed"]
    assert run("simulate", SAMPLES / "levelling.yaml", "--sigma-target", 0.01).exit_code == 2


def matched(save, template, signal, radiometric):
    text = (
        f"model: matching\nsigma: 2\nradiometric: {radiometric}\ntemplate: {template.tolist()}\nsignal: "
        f"{signal.tolist()}"
    )
    return geoadj.fit(save(text, "match.yaml")).parameters


@pytest.mark.parametrize("contrast", [-1, 0.5])
def test_a_template_of_either_contrast(save, contrast):
    signal = 300 + contrast * (120 + 80 * np.tanh((np.arange(45) - 19.4) / 2.5))
    found = matched(save, EDGE, np.random.default_rng(1).normal(signal, 2), True)
    assert (found["shift"], found["contrast"]) == pytest.approx((12.4, contrast), abs=0.15)


@pytest.mark.parametrize("radiometric", [False, True])
@pytest.mark.parametrize("period", [10, 9.5])
def test_a_periodic_signal_is_refused(save, radiometric, period):
    template, signal = (100 + 50 * np.sin(2 * np.pi * x / period) for x in (np.arange(15), np.arange(40) - 2.4))
    with pytest.raises(geoadj.NoSolutionError, match="equally well"):
        matched(save, template, np.random.default_rng(1).normal(signal, 2), radiometric)


@pytest.mark.parametrize("upwards", [1, -1])
def test_a_mirrored_image_of_level_ground(save, upwards):
    points = np.random.default_rng(1).uniform(-60, 60, (8, 2))
    rows = np.column_stack([np.arange(8), points, np.zeros(8), 35 / 150 * points * [1, upwards]])
    text = f"model: resection\nfocal_length: 35\nsigmas: {{x: 0.003, y: 0.003}}\ndata: {rows.tolist()}"
    result = geoadj.fit(save(text, "camera.yaml"))
    assert (result.parameters["h"], len(result.warnings)) == (pytest.approx(150 * upwards), upwards < 0)


def line_through(save, points):
    text = f"model: regression\ncolumns: [x, y]\nsigmas: {{x: 1, y: 1}}\ndata: {points.tolist()}"
    return geoadj.fit(save(text, "line.yaml")).parameters["slope_x"]


def test_total_least_squares_does_not_stop_at_the_worst_line(save):
    points = np.array([[-1, -3], [1, -3], [-1, 3], [1, 3], [0, 0.0]])
    with pytest.raises(geoadj.NoSolutionError, match="parallel to the y axis"):
        line_through(save, points)
    points[3, 0] += 0.01
    east, north = np.linalg.svd(points - points.mean(axis=0))[2][0]
    assert line_through(save, points) == pytest.approx(north / east)


def test_a_table_for_fit_may_have_units_in_its_headings(save):
    save("x (ft),y (ft)\n0.0,1\n1,3\n2,5\n", "data.csv")
    path = save("model: regression\ncolumns: [x, y]\nsigmas: {y: 0.1}\ndata: data.csv", "line.yaml")
    assert geoadj.fit(path).parameters == pytest.approx({"intercept": 1, "slope_x": 2})


def circle(origin=(0, 0), **changes):
    turns = np.linspace(0, 5, 12)
    points = np.random.default_rng(3).normal(0.03 * np.column_stack([np.cos(turns), np.sin(turns)]), 0.001)
    stated = {
        "function": lambda values, rows: np.hypot(*(rows - values[:2]).T) - values[2],
        "observations": points + origin,
        "start": {"e": origin[0] + 0.003, "n": origin[1], "radius": 0.03},
        "sigmas": 0.001,
    }
    return geoadj.Model(**stated | changes)


def outwards(values, rows):
    return (rows - values[:2]) / np.hypot(*(rows - values[:2]).T)[:, None]


def by_parameters(values, rows):
    return -np.column_stack([outwards(values, rows), np.ones(len(rows))])


@pytest.mark.parametrize("origin", [(0, 0), (5e5, 5.4e6)])
def test_numerical_derivatives_hold_at_grid_coordinates(origin):
    exact = geoadj.fit(circle(origin, by_parameters=by_parameters, by_observations=outwards))
    numerical = geoadj.fit(circle(origin))
    assert exact.warnings == ()
    assert numerical.parameters == pytest.approx(exact.parameters, abs=1e-6)
    assert numerical.sigmas == pytest.approx(exact.sigmas, rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"by_parameters": lambda *given: by_parameters(*given).T}, "must give the shape"),
        ({"sigmas": None, "covariance": [[0.01, -0.05], [-0.05, 0.01]]}, "semi-definite"),
        ({"start": [0, 1]}, "start must map"),
        ({"start": {}}, "start must map"),
        ({"observations": [[1, 2], [3]]}, "rows of one length"),
    ],
)
def test_a_faulty_model_is_refused(changes, words):
    with pytest.raises(geoadj.InputError, match=words):
        geoadj.fit(circle(**changes))


@pytest.mark.parametrize(("name", "right"), [("by_parameters", by_parameters), ("by_observations", outwards)])
def test_a_wrong_derivative_is_named(name, right):
    (warning,) = geoadj.fit(circle(**{name: lambda *given: 2 * right(*given)})).warnings
    assert warning.startswith(f"{name} differs")
