"""The units of a transformation's PROJ string, the control that it needs, and sigmas that go unused."""

import numpy as np
import pyproj
import pytest
from scipy.spatial.transform import Rotation

import geoadj
from tests.support.commands import SAMPLES, flat, run

METRES = {"m": 1, "ft": 0.3048, "usft": 1200 / 3937, "mm": 0.001, "cm": 0.01, "km": 1000}
SHIFT, SIGMA = np.array([500_000, 4_000_000, 100]), 0.01


@pytest.fixture
def table(save):
    def table(name, points, units="m m m"):
        heading = ",".join(["name", *(f"{axis} ({unit})" for axis, unit in zip("enh", units.split(), strict=True))])
        rows = [",".join([f"P{number}", *map(str, row)]) for number, row in enumerate(points.tolist())]
        return save("\n".join([heading, *rows]).replace("nan", ""), name)

    return table


@pytest.mark.parametrize("model", ["rigid", "similarity", "affine"])
@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.parametrize(
    "units",
    [
        ("m m m", "m m m"),
        ("usft usft usft", "usft usft usft"),
        ("ft ft ft", "m m m"),
        ("m m m", "usft usft ft"),
        ("usft usft m", "usft usft m"),
        ("mm mm mm", "km km cm"),
        ("ft m mm", "m km m"),
    ],
)
def test_pyproj_turns_the_source_table_into_the_target_table(table, model, size, units):
    points = np.random.default_rng(0).uniform(1000, 1200, (6, 3))
    moved = Rotation.from_euler("zyx", [40, 5 * (size - 2), -8 * (size - 2)], degrees=True).apply(points) + SHIFT
    source, target = (
        rows / [METRES[unit] for unit in names.split()] for rows, names in zip((points, moved), units, strict=True)
    )
    paths = table("source.csv", source, units[0]), table("target.csv", target[:5], units[1])
    result = geoadj.transform(*paths, model=model, dimension=size, sigma_target=SIGMA)
    found = pyproj.Transformer.from_pipeline(result.proj).transform(*source.T[:size])
    assert np.transpose(found) == pytest.approx(target[:, :size], abs=1e-6, rel=0)
    assert result.apply(points[:, :size]) == pytest.approx(moved[:, :size], abs=1e-6, rel=0)
    assert result.to_dict()["proj"] == result.proj
    stated = {unit for names in units for unit in names.split()[:size]}
    assert ("pipeline" in result.proj) == (len(stated) > 1)
    assert ("It takes coordinates in" in flat(result.report())) == (stated != {"m"})


def test_a_number_that_ends_in_its_point_has_the_unit_of_its_heading(save):
    source = save("name,e (ft),n (ft)\nA,0,0\nB,100.,0\n", "source.csv")
    target = save("name,e,n\nA,0,0\nB,30.48,0\n", "target.csv")
    assert geoadj.transform(source, target, sigma_target=SIGMA).parameters["scale"] == pytest.approx(0, abs=1e-3)


def road(crest=2.0, offset=0.0, relief=0.0):
    """Three height marks over a crest, four points for the plan, and a new point 100 m off the road."""
    marks = [[-100, 0, 0], [0, offset, crest], [100, 0, 0]]
    plan = [[-80, 70, relief], [90, 60, 0], [70, -80, relief / 2], [-60, -75, -relief / 2]]
    return np.array([*marks, *plan, [0, 100, 0]], float)


@pytest.fixture
def surveyed(table):
    def surveyed(site, seed, model, *, marks_in_plan=True, sigma=SIGMA):
        """With the source at a random rotation, and the last point left to be transformed."""
        target = np.random.default_rng(seed).normal(site[:-1] + SHIFT, sigma)
        target[3:, 2] = np.nan
        if not marks_in_plan:
            target[:3, :2] = np.nan
        source = table("source.csv", Rotation.random(random_state=seed).apply(site))
        return geoadj.transform(source, table("target.csv", target), model=model, sigma_target=sigma)

    return surveyed


@pytest.mark.parametrize("model", ["rigid", "similarity"])
@pytest.mark.parametrize("marks_in_plan", [False, True])
@pytest.mark.parametrize(("crest", "offset", "relief"), [(0.7, 0, 0), (5, 0, 0), (2, 0.5, 0), (2, 0, 3)])
def test_heights_in_line_in_plan_are_refused(surveyed, model, marks_in_plan, crest, offset, relief):
    for seed in range(2):
        with pytest.raises(geoadj.NoSolutionError, match=r"\(P0, P1 and P2\) are collinear in plan.*Add a height"):
            surveyed(road(crest, offset, relief), seed, model, marks_in_plan=marks_in_plan)


@pytest.mark.parametrize("model", ["rigid", "similarity"])
def test_marks_over_a_crest_are_refused_with_every_coordinate_known(surveyed, model):
    with pytest.raises(geoadj.NoSolutionError, match="collinear in plan"):
        surveyed(road()[[0, 1, 2, -1]], 0, model)


@pytest.mark.parametrize("offset", [0, 0.3])
def test_relief_does_not_help_an_affine_transformation(table, offset):
    site = np.vstack([[-30, -offset, 7], road(5, offset, 40)])
    target = np.random.default_rng(0).normal(site + SHIFT, SIGMA)
    target[4:, 2] = np.nan
    paths = table("source.csv", Rotation.random(random_state=0).apply(site)), table("target.csv", target)
    with pytest.raises(geoadj.NoSolutionError, match=r"known height.*(one plane|collinear in plan)"):
        geoadj.transform(*paths, model="affine", sigma_target=SIGMA)


def test_an_even_slope_that_could_fall_either_way_is_refused(surveyed):
    site = road(crest=0)
    site[:, 2] = 0.3 * site[:, 1]
    with pytest.raises(geoadj.NoSolutionError, match="collinear in plan"):
        surveyed(site, 0, "rigid")


@pytest.mark.parametrize("model", ["rigid", "similarity"])
def test_a_tilt_from_real_relief_is_as_precise_as_it_says(surveyed, model):
    errors = []
    for seed in range(20):
        result = surveyed(road(relief=30), seed, model)
        (warning,), (point,) = result.warnings, result.to_dict()["points"]
        assert "only the relief" in warning
        errors.append((point["h"] - SHIFT[2]) / point["sigma_h"])
    assert 7.4 < np.sum(np.square(errors)) < 40.0  # the 99% range of chi-square with 20 degrees of freedom
    assert geoadj.simulate(result).passed


def test_heights_near_a_line_get_a_warning_and_those_off_it_none(surveyed):
    assert "nearly collinear in plan" in surveyed(road(offset=4), 0, "rigid").warnings[0]
    assert surveyed(road(offset=60), 0, "rigid").warnings == ()


@pytest.mark.parametrize(("height", "sigma"), [(30, SIGMA), (8, 0.001)])
def test_targets_on_one_wall_give_the_tilt(surveyed, height, sigma):
    result = surveyed(road(crest=height)[[0, 1, 2, -1]], 0, "similarity", sigma=sigma)
    (point,) = result.to_dict()["points"]
    assert point["h"] == pytest.approx(SHIFT[2], abs=3 * point["sigma_h"])
    assert result.warnings == ()


PLAIN = "name,e,n\nA,0,0\nB,100,0\nC,0,100\n"
WEIGHTED = "name,e,n,sigma\nA,0,0,0.01\nB,100,0,0.01\nC,0,100,0.01\n"


@pytest.mark.parametrize("command", [["transform"], ["simulate", "--runs=10", "--jobs=1"]])
@pytest.mark.parametrize(
    ("source", "target", "option", "unused"),
    [
        (PLAIN, WEIGHTED, "--sigma-target=0.02", "--sigma-target"),
        (PLAIN, WEIGHTED + "unmatched,5,5,\n", "--sigma-target=0.02", "--sigma-target"),
        (PLAIN, WEIGHTED.replace("100,0,0.01", "100,0,"), "--sigma-target=0.02", None),
        (WEIGHTED, WEIGHTED, "--sigma-source=0", "--sigma-source"),
        (WEIGHTED + "new,5,5,\n", WEIGHTED, "--sigma-source=0.02", None),
        (WEIGHTED, WEIGHTED, "--model=rigid", None),
        (PLAIN, WEIGHTED.replace("sigma", "sigma_h"), "--sigma-target=0.02", "the column sigma_h"),
        (
            PLAIN,
            WEIGHTED.replace("sigma", "sigma,sigma_e,sigma_n").replace("0.01", "0.01,0.02,0.02"),
            "--model=rigid",
            "the column sigma",
        ),
    ],
)
def test_a_sigma_that_no_point_takes_gets_a_warning(save, command, source, target, option, unused):
    outcome = run(*command, save(source, "source.csv"), save(target, "target.csv"), option)
    assert outcome.exit_code == 0
    assert [f"{unused} has no effect" in line for line in outcome.stderr.splitlines()] == ([True] if unused else [])


@pytest.mark.parametrize(("last", "unused"), [("0.1", True), ("", False)])
def test_a_default_sigma_that_every_row_overrides_gets_a_warning(save, last, unused):
    save(f"x,y,sigma_y\n0,1,0.1\n1,3,0.1\n2,5,{last}\n", "rows.csv")
    result = geoadj.fit(save("model: regression\ncolumns: [x, y]\nsigmas: {x: 0.1, y: 1}\ndata: rows.csv", "fit.yaml"))
    for warnings in (result.warnings, geoadj.simulate(result, runs=10).warnings):
        assert ["fit.yaml:3: sigmas: that of y has no effect" in text for text in warnings] == (
            [True] if unused else []
        )


def test_sensitivity_beside_blunders_shows_only_in_the_json():
    command = ["fit", SAMPLES / "models/regression.yaml", "--blunders=forward"]
    asked = run(*command, "--sensitivity=intercept")
    assert asked.stdout == run(*command).stdout
    assert "--sensitivity has no effect" in asked.stderr
    as_json = run(*command, "--sensitivity=intercept", "--json")
    assert as_json.stdout != run(*command, "--json").stdout
    assert not as_json.stderr
