"""A sigma or setting that is stated and changes nothing."""

import pytest

from tests.support.commands import SAMPLES, run, run_json

LOOP = "station A h=0 fixed\nheight_difference A B 1\nheight_difference B C 1.001\nheight_difference C A -2\n"
LEVELLING = f"sigma height_difference 1mm\n{LOOP}"
GRID = "crs EPSG:32633\nstation A 500000 5300000 10 fixed\ngnss_vector A B 10 10 10 1mm\n"


@pytest.mark.parametrize(
    ("network", "statement", "reason"),
    [
        (LEVELLING, 'sigma zenith 2"', "no observation of that kind"),
        (LEVELLING, "sigma centring 2mm", "no observation of that kind"),
        (LEVELLING, "instrument DiNi height_difference 0.3mm", "no observation of that kind or instrument"),
        (GRID, "sigma gnss_vector 2mm", "has its own sigma"),
        (GRID, "sigma vertical_centring 2mm", "has its own sigma"),
        (GRID, "sigma vector_height 2mm", "has its own sigma"),
        (LEVELLING, "refraction 0.2", "no zenith angle"),
        (LEVELLING, "curvature true", "no zenith angle"),
        (GRID, 'deflection 1" 2"', "nothing is sighted"),
        (GRID, "project_height 100", "no station lacks a height"),
        (LEVELLING, "datum free", "no defect"),
        (LEVELLING, "datum_stations B C", "no defect"),
        (LEVELLING, "sensitivity_stations A", "none of them is adjusted"),
        (LEVELLING, "variance_components group", "no observation has a `group`"),
        (LEVELLING, "max_range 500", "only `plan --suggest`"),
        (GRID, "variance_factor estimated", "no residuals"),
    ],
)
def test_it_is_a_warning_at_its_line(save, network, statement, reason):
    assert run_json("adjust", save(network))["warnings"] == []
    (warning,) = run_json("adjust", save(f"{network}{statement}"))["warnings"]
    assert f"net.txt:{network.count(chr(10)) + 1}: " in warning
    assert ("has no effect" in warning, reason in warning) == (True, True)


@pytest.mark.parametrize(
    "command", ["adjust", "check", "blunders", "plan", "simulate", "compare", "convert", "closures"]
)
def test_in_every_command(save, tmp_path, command):
    path = save(LEVELLING)
    arguments = {
        "compare": ["compare", path, save(LEVELLING, "second.txt")],
        "convert": ["convert", path, tmp_path / "out.yaml"],
        "simulate": ["simulate", path, "--runs", 10, "--jobs", 1],
        "closures": ["adjust", path, "--closures-only"],
    }.get(command, [command, path])
    assert run(*arguments, "--sigma", "distance=2mm").stderr.count("net.txt: the distance sigma has no effect") == 1


@pytest.mark.parametrize(("command", "setting"), [("blunders", "reject true"), ("plan", "variance_factor estimated")])
def test_a_setting_that_the_command_does_not_use(save, command, setting):
    assert f"`{command}` does not use it" in run(command, save(LEVELLING + setting)).stderr


def test_suggestions_can_use_any_default_sigma(save):
    path = save((SAMPLES / "plans/dam.txt").read_text() + "\nsigma vector 9mm")
    assert "no effect" not in run("plan", path, "--suggest").stderr
