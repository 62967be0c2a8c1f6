"""Which statement of a station counts where a job, its control and another program's file all give it."""

from itertools import permutations

import numpy as np
import pytest
from pyproj import Transformer

from tests.support.commands import flat, run, run_json
from tests.support.gnss_jobs import CARTESIAN, PLACES, POINTS, adjusted

LONGITUDE, LATITUDE, HEIGHT = 146.72002, -36.56001, 226.0  # of the control, 2 m from where the vector file has it
POINT = np.array(CARTESIAN.transform(LONGITUDE, LATITUDE, HEIGHT))
EAST, NORTH = Transformer.from_crs(7844, 7855, always_xy=True).transform(LONGITUDE, LATITUDE)
FORMS = {
    "grid": f"e={EAST:.5f} n={NORTH:.5f} h={HEIGHT - 10}",
    "degrees": f"lat={LATITUDE} lon={LONGITUDE} ellipsoidal_height={HEIGHT}",
    "space": "x={:.5f} y={:.5f} z={:.5f}".format(*POINT),
}
ROUGH = {
    "grid": f"e={EAST + 1:.1f} n={NORTH:.1f} h=3",
    "degrees": "lat={1} lon={0} ellipsoidal_height={2}".format(*PLACES["BASE"]),
    "space": "x={:.1f} y={:.1f} z={:.1f}".format(*POINTS["BASE"]),
}
HEADING, VECTOR = "crs 7855\ngeoid_height 10\n", "gnss_vector BASE P 100 200 50 2mm\n"


def dna_station(save, constraints="FFF", header="GDA2020    01.01.2020", form="LLh"):
    """BASE at 36° 33′ 36″ south and 146° 43′ 12″ east."""
    station = f"{'BASE':20}{constraints} {form}{'-36.3336':>20}{'146.4312':>20}{'227.2':>20}"
    return save(f"!#=DNA 3.01 STN    01.01.2020   {header}     1\n{station}\n", "rough.stn")


@pytest.mark.parametrize("form", FORMS)
def test_control_wins_over_another_programs_approximation_in_any_order(form, save):
    dna_station(save, header="GDA94    01.01.1994")
    save(f"station BASE {FORMS[form]} fixed\n", "control.txt")
    for order in permutations(["rough.stn", "control.txt"]):
        job = save(HEADING + "".join(f"include {name}\n" for name in order) + VECTOR)
        assert adjusted(job)[1]["BASE"] == pytest.approx(POINT, abs=2e-5)


@pytest.mark.parametrize(("form", "other"), list(permutations(FORMS, 2)))
def test_what_is_fixed_wins_over_an_approximation_in_another_form(form, other, save):
    fixed, rough = f"station BASE {FORMS[form]} fixed\n", f"station BASE {ROUGH[other]}\n"
    for own, included in permutations([fixed, rough]):
        save(included, "other.txt")
        job = save(f"{HEADING}include other.txt\n{own}{VECTOR}")
        assert adjusted(job)[1]["BASE"] == pytest.approx(POINT, abs=2e-5)


def test_two_fixed_heights_in_different_forms_are_refused(save):
    dna_station(save, "FFC", form="LLH")
    outcome = run("adjust", save(f"{HEADING}include rough.stn\nstation BASE {FORMS['space']} fixed\n{VECTOR}"))
    assert (outcome.exit_code, "given twice" in flat(outcome.stderr)) == (2, True)


def test_a_station_fixed_without_coordinates_holds_all_that_the_file_gives(save):
    dna_station(save)
    job = save(f"{HEADING}include rough.stn\nstation BASE fixed\n{VECTOR}")
    assert adjusted(job)[1]["BASE"] == pytest.approx(POINTS["BASE"], abs=2e-5)


def test_each_statement_keeps_its_own_frame(save):
    dna_station(save, header="GDA94    01.01.1994")
    job = f"{HEADING}include rough.stn\ndatum free\nstation BASE ellipsoidal_height=226 fixed=h\n{VECTOR}"
    assert run_json("adjust", save(job))["stations"][0]["ellipsoidal_height"] == pytest.approx(226, abs=1e-5)
    assert "in different frames" in flat(run("adjust", save(job.replace("fixed=h", "fixed=enh"))).stderr)


def test_a_station_file_without_a_frame_is_warned_of(save):
    dna_station(save, "CCC", header="")
    assert "names no frame" in " ".join(run_json("adjust", save(f"{HEADING}include rough.stn\n{VECTOR}"))["warnings"])
