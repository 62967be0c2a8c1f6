"""Frames, epochs and variance scalars, against published transformations and simulation."""

from itertools import combinations

import numpy as np
import pytest

import geoadj
from benchmarks.national import write_national
from tests.support.commands import flat, run, run_json
from tests.support.gnss_jobs import CARTESIAN, PLACES, Job, adjusted, horizon
from tests.support.results import assert_same_result

ALICE_SPRINGS = (-4052052.6588, 4212835.9938, -2545104.6946)
KANSAS = (-690802.570, -4915307.967, 3992549.746)
# Sources: the GDA2020 Technical Manual 1.2, sections 3.3.1 and 3.1.1; EUREF Technical Note 1 (2024); example 5 of NGS's
# HTDP 3.6.0; and DynAdjust's test of plate motion.
PUBLISHED = [
    ("crs 7853", "ITRF2014 epoch=2018.0", ALICE_SPRINGS, (-4052052.7373, 4212835.9835, -2545104.5867), 1e-4),
    (
        "crs 7844",
        "GDA94",
        (-4052051.7643, 4212836.2017, -2545106.0245),
        (-4052052.7379, 4212835.9897, -2545104.5898),
        1e-4,
    ),
    (
        "crs 25831\nframe ETRF2000",
        "ITRF2020 epoch=2010",
        (4027893.6750, 307045.9069, 4919475.1721),
        (4027894.0053, 307045.5939, 4919474.9083),
        1e-4,
    ),
    (
        "crs 4258\nframe etrf 2000",
        "IGS20 epoch=2020",
        (4027893.5389, 307046.0755, 4919475.2745),
        (4027894.0033, 307045.5889, 4919474.9047),
        1e-4,
    ),
    (
        "crs 9000\nepoch 2021.001\nplate Australian",
        "ITRF2014 epoch=2020.425",
        (-4052052.7301, 4212835.9917, -2545104.5832),
        (-4052052.7528, 4212835.9888, -2545104.5522),
        3e-4,
    ),
]


def position(point, form="xyz"):
    if form == "xyz":
        return "x={} y={} z={}".format(*point)
    return "lon={} lat={} ellipsoidal_height={}".format(*CARTESIAN.transform(*point, direction="INVERSE"))


@pytest.mark.parametrize("form", ["xyz", "lat"])
@pytest.mark.parametrize(("heading", "frame", "given", "published", "tolerance"), PUBLISHED)
def test_published_transformations(heading, frame, given, published, tolerance, form, save):
    stated = f"{position(given, form)} frame={frame}"
    result, found = adjusted(
        save(
            f"{heading}\ngeoid_height 20m\ncoordinate A {stated} sigma=1cm\nstation B "
            f"{stated} fixed\nheight_difference B C 1 1mm"
        )
    )
    assert [*found["A"], *found["B"]] == pytest.approx([*published, *published], abs=tolerance)
    assert not [warning for warning in result["warnings"] if "moved" in warning]


def test_a_published_position_in_nad83_needs_its_velocity(save):
    text = f"crs EPSG:6318\ncoordinate A {position(KANSAS)} sigma=1cm frame=ITRF2020 epoch=2020\n"
    published, longitude_and_latitude = (
        (-690801.675, -4915309.324, 3992549.871),
        CARTESIAN.transform(*KANSAS, direction="INVERSE")[:2],
    )
    result, found = adjusted(save(text))
    assert np.linalg.norm(found["A"] - published) == pytest.approx(0.026, abs=1e-3)
    assert "not moved to the network's epoch 2010.00, up to 10.0 years away: 1 position" in result["warnings"][0]
    assert result["frame"]["transformations"][0]["operation"] == "ITRF2020 to NAD83(2011) (1)"
    velocity = ",".join(f"{rate}mm/yr" for rate in horizon(*longitude_and_latitude) @ [2.38, 1.02, -0.09])
    result, found = adjusted(save(f"{text}station A velocity={velocity}"))
    assert (found["A"], result["warnings"]) == (pytest.approx(published, abs=5e-4), [])


def test_a_plate_is_not_counted_twice_in_a_frame_that_is_fixed_to_it(save):
    text = f"crs 7853\ncoordinate A {position(ALICE_SPRINGS)} sigma=1cm frame=ITRF2014 epoch=2008\n"
    assert adjusted(save(text + "plate AUST"))[1]["A"] == pytest.approx(adjusted(save(text))[1]["A"], abs=1e-3)


def test_a_vector_moves_by_the_difference_of_its_velocities(save):
    text = f"crs 9000\nepoch 2010\nstation A {position(ALICE_SPRINGS)} fixed velocity=10mm,0\n"
    text += "gnss_vector A B 100 0 0 1mm epoch=2020\n"
    assert "not moved" in run("adjust", save(text)).stderr
    moved = adjusted(save(text + "station B velocity=10mm,0,-2mm"))[1]["B"] - ALICE_SPRINGS
    assert moved == pytest.approx([100, 0, 0] + 0.02 * np.divide(ALICE_SPRINGS, 6.375e6), abs=2e-4)


@pytest.mark.parametrize(
    ("heading", "keys", "words"),
    [
        ("crs 7853", "frame=ITRF2014", "changes with time. Give the `epoch`"),
        ("crs 7853", "frame=WGS84 epoch=2018", "WGS 84 is an ensemble"),
        ("crs 32753", "frame=ITRF2014 epoch=2018", "is in WGS 84, which is an ensemble of frames. State"),
        ("crs 4167", "frame=ITRF2020 epoch=2018", "only a ballpark operation from ITRF2020 to NZGD2000"),
        ("crs 7853", "frame=ITRF2041", "Did you mean ITRF2014?"),
        ("crs 7853", "epoch=18.5", "is not an epoch"),
        ("crs 7853", "scale=0", "not a likely factor"),
        ("crs 9000\nplate australian", "epoch=2018", "velocities need the epoch to move to"),
    ],
)
def test_what_cannot_be_transformed_is_refused_at_its_line(heading, keys, words, save):
    outcome = run("adjust", save(f"coordinate A {position(ALICE_SPRINGS)} sigma=1cm {keys}\n{heading}"))
    assert (outcome.exit_code, "net.txt:1: " in outcome.stderr, words in flat(outcome.stderr)) == (2, True, True), (
        outcome.stderr
    )


def test_a_frame_must_suit_the_crs_and_a_group_must_exist(problems):
    text = f"crs 7853\ncoordinate A {position(ALICE_SPRINGS)} sigma=1cm group=day\n"
    assert problems(text + "frame ITRF2014") == [
        (3, "frame: the `crs` is in GDA2020, and not in ITRF2014. Change one of them.")
    ]
    assert "Did you mean day?" in problems(text + "group days scale=4")[0][1]


def test_frames_and_scalars_mean_the_same_wherever_they_are_stated(save):
    job = Job.simulated(correlated=True)
    own = run_json("adjust", save(job.text("frame=ITRF2014 epoch=2018-01-18 scale=2 scale_h=4")))
    assert own["variance_scalars"] == [{"e": 2, "n": 2, "h": 8, "count": 5}]
    for text in (
        job.text("scale_h=4") + "group day frame=7789 epoch=2018.048 scale=2",
        job.text("") + "group net.txt frame=IGb14 epoch=2018.048 scale_e=2 scale_n=2 scale_h=8",
        job.text("epoch=2018.048") + "gnss_frame ITRF14\ngnss_scale 2 8",
    ):
        assert_same_result(own, run_json("adjust", save(text)))
    assert "From ITRF2014 5 vectors, changed by up to" in flat(run("adjust", save(text)).stdout)


def test_a_scalar_acts_on_sigmas_from_rules_and_only_once_in_a_plan(save, tmp_path):
    text = "crs 7844\nstation A lon={} lat={} h={} fixed\n".format(*PLACES["BASE"])
    text += "sigma gnss_vector 3mm\nsigma gnss_vector_height 6mm\ngnss_scale 4 9\ngnss_vector A B 100 200 30"
    run("plan", save(text), "--write", tmp_path / "plan.txt")
    for command, path in (("adjust", save(text)), ("plan", save(text)), ("plan", tmp_path / "plan.txt")):
        station = run_json(command, path)["stations"][1]
        assert [station[f"sigma_{axis}"] for axis in "enh"] == pytest.approx([0.006, 0.006, 0.018], rel=1e-4)


def test_a_simulated_national_network_fits_only_with_its_frames(tmp_path):
    path, truth = write_national(tmp_path, 400)
    result, found = adjusted(path)
    assert result["tests"]["variance_factor"]["passed"]
    assert np.abs(np.array(list(found.values())) - truth).max() < 0.04
    assert {change["source"] for change in result["frame"]["transformations"]} == {"ITRF2008", "ITRF2014", "ITRF2020"}


def test_horizontal_and_vertical_variance_components_undo_wrong_scalars(tmp_path):
    path, _ = write_national(tmp_path, 144)
    settings = {"gnss_scale": (1 / 25, 1 / 4), "variance_components": "kind", "apply_variance_components": True}
    result = geoadj.adjust(geoadj.read(path), **settings).to_dict()
    plan, height = result["variance_components"]
    assert (plan["name"], height["name"]) == ("gnss_vector", "gnss_vector_height")
    assert plan["factor"] == pytest.approx(5, abs=3 * plan["sigma"]) and plan["sigma"] < 0.2
    assert height["factor"] == pytest.approx(2, abs=3 * height["sigma"]) and height["sigma"] < 0.12
    assert result["summary"]["variance_factor"] == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("stated", ["gnss_frame GDA94", "group net.txt frame=GDA94"])
def test_coordinates_that_are_held_alone_stay_in_the_networks_frame(stated, save):
    stations = "station A x=-4288403.6 y=2814576.32 z=-3778237.8 fixed=xy\n"
    stations += "station B x=-4288303.6 y=2814776.32 z=-3778187.8 fixed=z\n"
    points = adjusted(save(f"crs 7855\ngeoid_height 0\n{stated}\n{stations}gnss_vector A B 100 200 50 2mm\n"))[1]
    assert [*points["A"][:2], points["B"][2]] == pytest.approx([-4288403.6, 2814576.32, -3778187.8], abs=1e-5)


@pytest.mark.parametrize("frame", ["", "frame=GDA2020"])
def test_a_velocity_counts_in_a_static_frame_too(frame, save):
    observed = f"coordinate A lat=-36 lon=147 ellipsoidal_height=10 sigma=1mm epoch=2025 {frame}"
    result = run_json("adjust", save(f"crs 7844\nstation A velocity=0,0,-20mm\n{observed}\n"))
    assert result["stations"][0]["ellipsoidal_height"] == pytest.approx(10.1, abs=1e-5)


@pytest.mark.parametrize(
    ("crs", "place", "agreeing"),
    [
        (31983, "lat=-20 lon=-45", "ITRF2000\nepoch 2000.4"),
        (3006, "lat=60 lon=15", "ETRF97"),
        (2180, "lat=52 lon=19", "ETRF2000"),
    ],
)
def test_the_advice_for_a_national_frame_without_an_operation_works(crs, place, agreeing, save):
    job = f"crs {crs}\nstation A {place} h=10 fixed\ngnss_vector A B 100 200 50 2mm frame=ITRF2020 epoch=2024\n"
    assert "state as `frame` and `epoch` the ITRF or ETRF" in flat(run("adjust", save(job)).stderr)
    assert run_json("adjust", save(f"frame {agreeing}\n{job}"))["frame"]["transformations"][0]["vectors"] == 1


def test_the_verdict_quotes_no_coordinates_that_were_transformed(save):
    corners = {"A": (0, 0, 0), "B": (900, 700, -500), "C": (-400, 900, 1100), "D": (600, -300, -900)}
    lines = ["crs 7853", "geoid_height 0"]
    for name, offset in corners.items():
        x, y, z = np.add(ALICE_SPRINGS, offset) + (name == "A") * np.array([0.237, 0, 0])
        lines.append(f"coordinate {name} x={x:.4f} y={y:.4f} z={z:.4f} sigma=3mm frame=GDA94")
    for first, second in combinations(corners, 2):
        lines.append(
            "gnss_vector {} {} {} {} {} 2mm".format(first, second, *np.subtract(corners[second], corners[first]))
        )
    report = flat(run("adjust", save("\n".join(lines))).stdout)
    assert "Control station A is not where" in report
    assert "is stated, and" not in report
