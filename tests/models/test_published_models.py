"""Figures from Förstner (1987, 2017) and Prószyński (2013), recomputed where the print is rounded or wrong."""

import numpy as np
import pytest
from scipy import stats

import geoadj
from geoadj.analysis.distributions import normal_critical
from tests.support.commands import run_json
from tests.support.photographs import photograph, rows
from tests.support.point_tables import table
from tests.support.results import column


def with_delta0(delta0):
    return {"power": float(stats.norm.cdf(delta0 - normal_critical(0.001)))}


def test_e1_template_matching():
    slopes = np.array([0, 0, 0, 0, 10, 30, 60, 30, 10, 0, 0, 0, 0])
    model = geoadj.Model(lambda shift, grey: slopes * shift - grey[:, 0], np.arange(13.0), {"shift": 0}, sigmas=5)
    result = geoadj.fit(model, **with_delta0(4)).to_dict()
    assert column(result, "redundancy")[4:7] == pytest.approx([0.982, 0.839, 0.357], abs=5e-4)
    assert column(result, "detectable_error")[4:7] == pytest.approx([20.2, 21.8, 33.5], abs=0.05)
    assert column(result, "sensitivity")[4:7] == pytest.approx([0.539, 1.750, 5.367], abs=5e-4)


def test_e6_three_rays_cannot_locate_their_error(save):
    cameras = "".join(
        f"  C{e}: {{e: {e}, n: 0, h: 10, omega: 0, phi: 0, kappa: 0, focal_length: 100000}}\n" for e in (-1, 0, 1)
    )
    data = "data: [[P, C-1, 10012, 0], [P, C0, -24, 0], [P, C1, -9988, 0]]"
    path = save(f"model: intersection\nsigmas: {{x: 10, y: 10}}\ncameras:\n{cameras}{data}", "rays.yaml")
    result = run_json("fit", path, "--blunders", "selective")
    assert column(result, "residual")[::2] == pytest.approx([-12, 24, -12], abs=1e-4)
    assert column(result, "redundancy")[::2] == pytest.approx([1 / 6, 2 / 3, 1 / 6])
    assert np.abs(column(result, "w")[::2]) == pytest.approx([2.939] * 3, abs=5e-4)
    assert column(result, "error")[::2] == pytest.approx([72, -36, 72], abs=1e-3)
    assert sorted(result["blunders"]) == [[0], [2], [4]]


BLOCK = np.array([[-15, -15, 0], [15, -15, 0], [15, 15, 0], [-15, 15, 0], [-13, -8, 18], [14, -9, 17], [1, 13, 19]])


def test_e2_one_camera(save):
    path = save(
        "model: resection\nfocal_length: 15\nsigmas: {x: 0.003, y: 0.003}\n"
        + rows(BLOCK, photograph(BLOCK, [0, -45, 78], [30, 0, 0], 15)),
        "e2.yaml",
    )
    assert sum(column(run_json("fit", path), "redundancy")) == pytest.approx(8)


def test_e3_two_cameras_do_not_check_coordinates_along_the_base(save):
    images = [photograph(BLOCK, [east, 0, 90], [0, 0, 0], 15) for east in (-30, 30)]
    sigmas = dict.fromkeys(["x1", "y1", "x2", "y2"], 0.003)
    heading = f"model: relative_orientation\nfocal_length: 15\nbase: 60\nsigmas: {sigmas}\n"
    result = run_json("fit", save(heading + rows(*images), "e3.yaml"))
    assert sum(column(result, "redundancy")) == pytest.approx(2)
    assert column(result, "redundancy")[::2] == [0] * 14


def test_the_line_of_2017(save):
    path = save(
        "model: regression\ncolumns: [t, l]\nsigmas: {l: 0.5}\n"
        "data: [[-1, 0.1271], [1, 1.8932], [2, 3.0604], [14, 10.9139]]",
        "line.yaml",
    )
    fitted = geoadj.fit(path, **with_delta0(4))
    result, values = fitted.to_dict(), np.array(list(fitted.parameters.values()))
    assert values == pytest.approx([1.19566, 0.70075], abs=6e-6)
    assert [*fitted.sigmas.values(), fitted.variance_factor**0.5] == pytest.approx([0.3025, 0.0426, 0.8466], abs=6e-5)
    assert column(result, "redundancy") == pytest.approx([0.5688, 0.6848, 0.7210, 0.0254], abs=6e-5)
    assert column(result, "w") == pytest.approx([-0.9754, -0.0078, 1.0911, -1.1582], abs=6e-5)
    assert column(result, "error") == pytest.approx([-0.6466, -0.0047, 0.6425, -3.6361], abs=6e-5)
    assert column(result, "detectable_error") == pytest.approx([2.6518, 2.4169, 2.3554, 12.5584], abs=6e-5)
    assert (values - [0.5, 1]) @ np.linalg.solve(fitted.covariance, values - [0.5, 1]) == pytest.approx(
        53.45, abs=0.005
    )


SOURCE = np.array([[-7, 7], [1, 1], [2, 2], [-1, -2], [-2, -1]])
TARGET = np.array([[-14.4841, 8.5003], [4.5033, 0.5121], [6.0026, 3.0038], [2.0108, -6.4928], [-0.5082, -4.9796]])


def test_the_similarity_of_example_3_7(save):
    paths = save(table(SOURCE), "source.csv"), save(table(TARGET), "target.csv")
    result = geoadj.transform(
        *paths, sigma_target=0.01, sensitivity=["shift_e", "shift_n"], **with_delta0(4.13)
    ).to_dict()
    shift = [result["parameters"][name]["value"] for name in ("shift_e", "shift_n")]
    assert [result["matrix"][0][0], result["matrix"][1][0], *shift] == pytest.approx(
        [1.99860, 0.49958, 3.00234, -1.98987], abs=6e-6
    )
    assert result["summary"]["variance_factor"] ** 0.5 == pytest.approx(0.787, abs=5e-4)
    points = result["reliability"]["group_tests"]["point"]
    lengths = np.hypot(*np.reshape(column(result, "residual"), (5, 2)).T)
    assert (lengths.argmax(), lengths.max()) == (4, pytest.approx(0.0152, abs=5e-5))
    assert max(((point["statistic"] / 2) ** 0.5, point["name"]) for point in points) == (
        pytest.approx(1.252, abs=5e-4),
        "5",
    )
    assert (points[0]["detectable"], points[0]["sensitivity"] / 4.13) == pytest.approx((0.10242, 2.26936), abs=6e-6)
    for key, value, point in (
        ("redundancy", 0.16260, 1),
        ("detectable_error", 0.10242, 1),
        ("sensitivity", 2.26936 * 4.13, 1),
        ("sensitivity_of_interest", 0.63752 * 4.13, 4),
    ):
        extreme = result["reliability"]["self_diagnosis"][key]
        assert (extreme["value"], extreme["observation"] // 2 + 1) == (pytest.approx(value, rel=5e-5), point)


def test_gauss_helmert_with_no_source_errors_is_gauss_markov():
    def similarity(parameters, rows):
        a, b, c, d = parameters
        x, y = rows[:, :2].T
        return np.column_stack([a * x - b * y + c, b * x + a * y + d]) - rows[:, 2:]

    model = geoadj.Model(
        similarity, np.hstack([SOURCE, TARGET]), dict.fromkeys("abcd", 0), covariance=np.diag([0, 0, 1e-4, 1e-4])
    )
    design = np.array([row for x, y in SOURCE for row in ([x, -y, 1, 0], [y, x, 0, 1])])
    fitted = geoadj.fit(model)
    assert list(fitted.parameters.values()) == pytest.approx(np.linalg.lstsq(design, TARGET.ravel())[0], abs=1e-9)
    assert fitted.covariance == pytest.approx(1e-4 * np.linalg.inv(design.T @ design), abs=1e-12)


OLD = np.array([[167.23, 62.58], [149.66, 119.71], [50.24, 108.88], [39.03, 38.31], [106.68, 19.26], [104.81, 72.29]])


def test_table_2_of_proszynski(save):
    turned = (OLD @ [1, 1j]) * 1.1 * np.exp(1j * np.radians(25)) + (30 + 25j)
    paths = save(table(OLD), "old.csv"), save(table(np.column_stack([turned.real, turned.imag])), "new.csv")
    markov, both = (
        run_json("transform", *paths, "--sigma-source", sigma, "--sigma-target", 0.005) for sigma in (0, 0.005)
    )
    assert column(markov, "h", "measurements")[2::4] == pytest.approx(
        [0.6320, 0.6106, 0.6279, 0.5884, 0.7082, 0.8330], abs=6e-5
    )
    h = np.array(column(both, "h", "measurements"))
    assert h[::4] == pytest.approx([0.3460, 0.3343, 0.3438, 0.3221, 0.3877, 0.4561], abs=6e-5)
    assert h[3::4] == pytest.approx([0.2860, 0.2763, 0.2841, 0.2662, 0.3204, 0.3769], abs=6e-5)
    assert column(both, "k", "measurements") == pytest.approx(1 / h - 1)
    assert (both["response"]["gamma"], both["response"]["eta"]) == pytest.approx((0.5, 1.21))
    assert all(column(markov, "meets_criteria", "measurements")[2::4])
    assert not any(column(both, "meets_criteria", "measurements"))


def test_the_multiple_regression_of_proszynski(save):
    variables = np.random.default_rng(1).uniform(0, 9, (8, 4))
    heading = "model: regression\ncolumns: [name, a, b, c, d, y]\nsigmas: {a: 1, b: 1, c: 1, d: 1, y: 1}\n"
    fitted = geoadj.fit(save(heading + rows(variables, variables @ [2, -3, 1, 4] + 5, places=10), "r.yaml"))
    assert fitted.to_dict()["response"] == pytest.approx({"gamma": 0.2, "eta": 7.5, "correlated": False})
    assert "too strict for an errors-in-variables model" in " ".join(fitted.report().split())


def test_correlated_responses_match_the_dense_operator():
    random = np.random.default_rng(2)
    variables, mixing = random.uniform(0, 9, (7, 2)), random.normal(size=(21, 40))
    covariance = mixing @ mixing.T * 1e-4
    data = np.column_stack([variables, variables @ [2, -3]])
    result = geoadj.fit(
        geoadj.Model(lambda a, row: row[:, :2] @ a - row[:, 2], data, {"a": 1, "b": 1}, covariance=covariance)
    ).to_dict()

    sigma = np.sqrt(covariance.diagonal())
    slopes, correlation = np.kron(np.eye(7), [2, -3, -1]) * sigma, covariance / np.outer(sigma, sigma)
    weight = np.linalg.inv(slopes @ correlation @ slopes.T)
    hat = variables @ np.linalg.solve(variables.T @ weight @ variables, variables.T @ weight)
    operator = correlation @ slopes.T @ weight @ (np.eye(7) - hat) @ slopes  # Eq. 13
    assert operator @ operator == pytest.approx(operator, abs=1e-9)
    assert sum(column(result, "h", "measurements")) == pytest.approx(7 - 2)
    assert column(result, "h", "measurements") == pytest.approx(operator.diagonal(), abs=1e-6)
    assert column(result, "w", "measurements") == pytest.approx(
        operator.diagonal() - (operator**2).sum(axis=0), abs=1e-6
    )
