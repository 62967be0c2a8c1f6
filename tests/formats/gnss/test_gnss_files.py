"""One simulated job in every GNSS format, against an independent geocentric adjustment."""

import re
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Transformer
from scipy.linalg import block_diag

import geoadj
from tests.support.commands import flat, run, run_json
from tests.support.gnss_jobs import PAIRS, PLACES, POINTS, Job, adjusted, geocentric, horizon
from tests.support.results import assert_same_result

SESSION, SINGLES = Job.simulated(correlated=True), Job.simulated(correlated=False)
FORMS = {
    "DNA 3.01": (SESSION, SESSION.dna()),
    "DNA 3.00": (SESSION, SESSION.dna("3.00")),
    "DynaML": (SESSION, SESSION.dynaml()),
    "TDEF": (SINGLES, SINGLES.tdef()),
    "G-file": (SESSION, SESSION.bluebook()),
    "G-file, long": (SESSION, SESSION.bluebook("FE")),
    "GVX": (SESSION, SESSION.gvx()),
}


@pytest.fixture
def files(save):
    return lambda texts, old="", new="": [save(text.replace(old, new, 1), name) for name, text in texts.items()]


def job_for(save, path):
    return save(f"crs EPSG:7855\ngnss_frame IGS14\nstation BASE fixed=enh\ninclude {path.name}", "job.txt")


@pytest.mark.parametrize("form", FORMS)
def test_every_format_gives_the_independent_solution_and_keeps_it_when_converted(form, files, save, tmp_path):
    job, texts = FORMS[form]
    path, (squares, points, _) = job_for(save, files(texts)[0]), job.solution()
    result, found = adjusted(path)
    assert (result["summary"]["dof"], result["warnings"]) == (6, [])
    assert result["summary"]["sum_of_squares"] == pytest.approx(squares, rel=2e-3)
    assert all(found[name] == pytest.approx(point, abs=3e-5) for name, point in points.items())
    for name in ("copy.yaml", "copy.txt"):
        assert run("convert", path, tmp_path / name).exit_code == 0
        assert_same_result(result, run_json("adjust", tmp_path / name), 1e-6)


@pytest.mark.parametrize("form", FORMS)
def test_each_file_of_a_format_opens_by_itself_as_windows_saves_it(form, save):
    job, texts = FORMS[form]
    for path in [save(text.replace("\n", "\r\n").encode("utf-8-sig"), name) for name, text in texts.items()]:
        result = run_json("adjust", path, "--datum", "free")
        assert result["summary"]["sum_of_squares"] == pytest.approx(job.solution()[0], rel=2e-3)


@pytest.mark.parametrize("form", ["DNA 3.01", "DynaML", "TDEF", "G-file", "GVX"])
@given(data=st.data())
def test_damage_gives_a_network_or_a_clear_error(form, tmp_path_factory, data):
    folder, texts = tmp_path_factory.mktemp("damaged"), dict(FORMS[form][1])
    name = data.draw(st.sampled_from(list(texts)))
    start = data.draw(st.integers(30, len(texts[name])))
    stop, inserted = start + data.draw(st.sampled_from([0, 1, 7, 200, 10**6])), data.draw(st.sampled_from(" x-9\n"))
    texts[name] = texts[name][:start] + inserted + texts[name][stop:]
    for each, text in texts.items():
        (folder / each).write_text(text)
    try:
        assert len(geoadj.read(folder / next(iter(texts))).observations) % 3 == 0
    except geoadj.InputError as error:
        assert all(problem.file and problem.message.endswith((".", "?")) for problem in error.problems)


@pytest.mark.parametrize(
    ("form", "old", "new", "line", "words"),
    [
        ("DNA 3.01", "\nG ", "\nW ", 23, "`W` is not a type of measurement"),
        ("DNA 3.01", "3.01 MSR", "1.00 MSR", 1, "version 1.00 is not read"),
        ("DNA 3.01", "NORTH               3", "NORTH               4", 2, "should have 4 members, and has 3"),
        ("DNA 3.01", "  ITRF2014", "  ITRF2041", 2, "not a known reference frame"),
        ("DynaML", "<Type>G", "<Type>T", 11, "`T` is not a type of measurement"),
        ("TDEF", "[Terrestrial]", "[Terrestrial]\nTerrObs=1:A:B", 18, "TerrObs records of [Terrestrial] are not read"),
        ("TDEF", "MarkToMark", "AntennaToAntenna", 3, "from mark to mark"),
        ("G-file", "000040*13*", "000030*52*0001\n000040*13*", 2, "distances of a B-file (*52*) are not read"),
        ("G-file", "2359 5", "2359 6", 2, "should have 6 vectors, and has 5"),
        ("GVX", "meters", "US survey feet", 2, "Export it in metres"),
    ],
)
def test_what_is_not_read_is_refused_by_name_with_its_line(form, old, new, line, words, files):
    outcome = run("adjust", files(FORMS[form][1], old, new)[0])
    assert outcome.exit_code == 2
    assert f":{line}: " in outcome.stderr and words in flat(outcome.stderr), outcome.stderr


@pytest.mark.parametrize(
    ("form", "old", "new"),
    [("DNA 3.01", "\nG ", "\nG*"), ("TDEF", ":E\n", ":D\n"), ("G-file", " R0201A", "RR0201A")],
)
def test_a_vector_that_the_file_rejects_is_switched_off(form, old, new, files):
    result = run_json("adjust", files(FORMS[form][1], old, new)[0], "--datum", "free")
    assert (result["summary"]["dof"], len(result["unused_observations"])) == (3, 3)


def test_dna_scalars_act_once_in_the_horizon_of_each_start(files):
    scaling = block_diag(*(h.T @ np.diag([3, 2, 5]) @ h for h in (horizon(*PLACES[start][:2]) for start, _ in PAIRS)))
    squares, points, _ = SESSION.solution(7 * scaling @ SESSION.covariance @ scaling)
    result, found = adjusted(files(SESSION.dna(scalars=(7, 4, 9, 25)))[0])
    assert result["summary"]["sum_of_squares"] == pytest.approx(squares, rel=1e-4)
    assert found["EAST"] == pytest.approx(points["EAST"], abs=2e-5)


def test_a_file_that_names_no_frame_is_in_the_networks_with_a_warning(files):
    result = run_json("adjust", files(SINGLES.tdef())[0], "--crs", "7855", "--datum", "free")
    assert "does not tell the frame of its 5 vectors, so the network's is taken, GDA2020" in result["warnings"][0]
    assert result["frame"]["transformations"] == []


def test_dna_stations_are_brought_from_the_frame_of_their_header(save):
    """GDA2020 Technical Manual 1.2, section 3.1.1."""
    save(
        f"!#=DNA 3.01 STN  01.01.2020  GDA94  01.01.1994  1\n{'A':20}CCC XYZ{-4052051.7643:20}"
        f"{4212836.2017:20}{-2545106.0245:20}",
        "a.stn",
    )
    path = save(f"!#=DNA 3.01 MSR\nL {'A':20}{'B':40}{1.5:14}{0.001:23}", "a.msr")
    assert adjusted(path, "--crs", "7853")[1]["A"] == pytest.approx(
        [-4052052.7379, 4212835.9897, -2545104.5898], abs=1e-4
    )
    save(path.with_suffix(".stn").read_text().replace("GDA94", "GDA2020"), "a.stn")
    result, found = adjusted(path, "--crs", "28353")
    assert "GDA2020 with the epoch of GDA94" in result["warnings"][0]
    assert found["A"][0] == pytest.approx(-4052051.7643, abs=1e-4)


def test_a_folder_is_a_batch_of_whole_networks(files, tmp_path):
    text = SESSION.dynaml()["net.xml"]
    stations, measurements = (re.sub(rf"(?s)<{tag}>.*</{tag}>", "", text) for tag in ("DnaMeasurement", "DnaStation"))
    files(SESSION.dna() | {"twostn.xml": stations, "twomsr.xml": measurements})
    outcome = run("adjust", tmp_path)
    assert outcome.exit_code == 0
    assert [name in outcome.stdout for name in ("net.msr", "twomsr.xml", "twostn.xml")] == [True, True, False]


def test_a_job_may_name_both_files(files, save):
    files(SESSION.dna())
    for order in ("net.msr, net.stn", "net.stn, net.msr"):
        assert run_json("adjust", save(f"crs: 7855\ninclude: [{order}]", "job.yaml"))["summary"]["dof"] == 6


def matrix_of(path):
    lines = path.read_text().split("+SOLUTION/MATRIX_ESTIMATE L COVA\n")[1].split("\n-")[0].splitlines()
    lower = np.zeros((int(lines[-1][:6]),) * 2)
    for row, column, *values in map(str.split, lines):
        lower[int(row) - 1, int(column) - 1 :][: len(values)] = values
    return lower + np.tril(lower, -1).T


@pytest.mark.parametrize("crs", ["EPSG:7855", "EPSG:7844"])
def test_a_sinex_result_holds_the_geocentric_covariance_and_reads_back(crs, save, tmp_path):
    first, second, (_, points, cofactors) = tmp_path / "first.snx", tmp_path / "second.snx", SESSION.solution()
    outcome = run("adjust", save(SESSION.text()), "--crs", crs, "-o", first)
    assert "what is fixed has no variance: BASE" in flat(outcome.stderr)
    assert max(map(len, first.read_text().splitlines())) <= 80
    assert matrix_of(first) == pytest.approx(cofactors, abs=1e-10)
    result, found = adjusted(first, "-o", second)
    assert (list(found), result["frame"]["name"], result["frame"]["epoch"]) == (list(POINTS)[1:], "GDA2020", 2020)
    assert all(found[name] == pytest.approx(points[name], abs=1e-6) for name in found)
    assert matrix_of(second) == pytest.approx(matrix_of(first), rel=1e-7)
    assert run("adjust", save(SESSION.text()), "--sinex-stations", "EAST", "-o", first).exit_code == 0
    assert matrix_of(first) == pytest.approx(cofactors[3:6, 3:6], abs=1e-10)


def test_what_sinex_cannot_hold(save, tmp_path):
    def written(text, *options):
        return flat(run("adjust", save(text), "-o", tmp_path / "a.snx", *options).stderr)

    levelled = SESSION.text() + "geoid_height 0\nheight_difference BASE BM 1 1mm"
    assert "they have no position or no height: BM" in written(levelled)
    assert "BM has not both" in written(levelled, "--sinex-stations", "BM,EAST")
    assert "need a `crs`" in written("station A 0 0 0 fixed\nvector A B 1 2 3 1mm")
    assert "Give `epoch`" in written(SESSION.text("").replace("7855", "32755"))
    assert "is singular" in written(SESSION.text().replace("fixed", ""), "--datum", "free")
    assert "singular, as that of a free network is" in flat(run("adjust", tmp_path / "a.snx").stderr)


def sinex(form, triangle):
    """One site with two solutions, each with a velocity, and a parameter that is no station's."""
    random = np.random.default_rng(2)
    values = np.concatenate([[0.1], POINTS["BASE"], [0.01, 0.02, 0.03], POINTS["BASE"] + 0.5, [-0.03, 0.0, 0.05]])
    root = random.normal(size=(13, 20)) * 1e-4
    covariance, types = root @ root.T, ["XPO", *["STAX", "STAY", "STAZ", "VELX", "VELY", "VELZ"] * 2]
    sigmas = np.sqrt(covariance.diagonal())
    matrix = {"COVA": covariance, "INFO": np.linalg.inv(covariance)}.get(form, np.corrcoef(root) * 0)
    if form == "CORR":
        matrix = covariance / np.outer(sigmas, sigmas) + np.diag(sigmas - 1)
    lines = ["%=SNX 2.02 ABC 24:001:00000 ABC 10:001:00000 24:001:00000 P 00013 2 S", "+SOLUTION/EPOCHS"]
    lines += [
        " SITE  A    1 P 00:000:00000 15:100:00000 12:001:00000",
        " SITE  A    2 P 15:100:00000 00:000:00000 20:001:00000",
    ]
    lines += ["-SOLUTION/EPOCHS", "+SOLUTION/ESTIMATE"]
    lines += [
        f" {n + 1:5} {kind:6} SITE  A {1 + (n > 6):4} 15:001:00000 {'m/y' if 'V' in kind else 'm':4} 2 "
        f"{values[n]:21.14E} {sigmas[n]:11.5E}"
        for n, kind in enumerate(types)
    ]
    lines += ["-SOLUTION/ESTIMATE", f"+SOLUTION/MATRIX_ESTIMATE {triangle} {form}"]
    pairs = zip(*(np.tril_indices if triangle == "L" else np.triu_indices)(13), strict=True)
    lines += [f" {i + 1:5} {j + 1:5} {matrix[i, j]:21.14E}".replace("E", "D") for i, j in pairs]
    return "\n".join([*lines, "-SOLUTION/MATRIX_ESTIMATE", "%ENDSNX"]), values, covariance


@pytest.mark.parametrize(
    ("form", "triangle", "epoch", "first"), [("COVA", "L", 2012, 1), ("CORR", "U", 2024, 7), ("INFO", "L", 2016, 7)]
)
def test_a_sinex_solution_is_chosen_and_moved_by_the_epoch(form, triangle, epoch, first, save, tmp_path):
    text, values, covariance = sinex(form, triangle)
    moving = np.zeros((3, 13))
    moving[:, first : first + 6] = np.hstack([np.eye(3), (epoch - 2015) * np.eye(3)])
    result = run_json("adjust", save(text, "in.snx"), "--epoch", epoch, "-o", tmp_path / "out.snx")
    assert geocentric(result)["SITE"] == pytest.approx(moving @ values, abs=1e-6)
    assert matrix_of(tmp_path / "out.snx") == pytest.approx(moving @ covariance @ moving.T, rel=1e-6)
    assert "Give the network's `epoch`" in flat(run("adjust", tmp_path / "in.snx").stderr)
    assert "stops before %ENDSNX" in run("adjust", save(text[:-200], "in.snx")).stderr


def test_sinex_velocities_follow_dated_control_and_are_never_lost_in_silence(save):
    text, values, _ = sinex("COVA", "L")
    save(text, "in.snx")
    control = "station A lat=-36.5 lon=146.7 h=0 fixed epoch=2024\ngnss_vector A B 100 200 50 2mm\n"
    moved = adjusted(save(f"crs 9990\ninclude in.snx\n{control}"))[1]["SITE"]
    assert moved == pytest.approx(values[7:10] + 9 * values[10:], abs=1e-6)
    ended = text.replace("15:100:00000 00:000:00000", "15:100:00000 16:001:00000")
    assert "end up to 8 years before" in " ".join(adjusted(save(ended, "in.snx"), "--epoch", 2024)[0]["warnings"])
    alone = text.replace("SITE  A    2", "NEXT  A    2")
    assert "velocities are left out" in " ".join(adjusted(save(alone, "in.snx"))[0]["warnings"])


def test_a_sinex_station_without_variance_is_transformed_with_the_others(save):
    lines = ["%=SNX 2.02 ABC 24:001:00000 ABC 10:001:00000 24:001:00000 P 00006 2 S", "+SOLUTION/ESTIMATE"]
    for n, (name, axis) in enumerate(product(["BASE", "EAST"], range(3))):
        estimate = f"{POINTS[name][axis]:21.14E} {0.002 * (name == 'EAST'):11.5E}"
        lines.append(f" {n + 1:5} STA{'XYZ'[axis]}   {name}  A    1 10:001:00000 m    2 {estimate}")
    save("\n".join([*lines, "-SOLUTION/ESTIMATE", "%ENDSNX"]), "in.snx")
    into_gda = Transformer.from_crs(7789, 7842)
    for stated in ("gnss_frame ITRF2014", "group in.snx frame=ITRF2014"):
        for name, point in adjusted(save(f"crs 7844\ninclude in.snx\n{stated}\n"))[1].items():
            assert point == pytest.approx(into_gda.transform(*POINTS[name], 2010.0)[:3], abs=1e-5)


def test_sinex_is_not_written_on_a_classical_ellipsoid(save, tmp_path):
    job = save("crs 27700\nepoch 2020\ncoordinate A e=400000 n=300000 h=110 sigma=3mm\n")
    assert "those on OSGB36 are not" in flat(run("adjust", job, "-o", tmp_path / "out.snx").stderr)


def test_a_network_with_a_geoid_file_is_written_into_another_folder(save, tmp_path):
    save("A 10.0 0 0\nB 10.1 0 0\n", "geoid.geo")
    job = save(
        "crs 7855\ngeoid_grid geoid.geo\nstation A lat=-36 lon=147 ellipsoidal_height=9 fixed\ngnss_vector A B "
        "1 2 3 2mm\n"
    )
    (tmp_path / "sub").mkdir()
    assert run("convert", job, tmp_path / "sub" / "net.yaml").exit_code == 0
    assert adjusted(tmp_path / "sub" / "net.yaml")[1]["B"] == pytest.approx(adjusted(job)[1]["B"], abs=1e-6)
