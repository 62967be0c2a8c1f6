"""Which stations an assumption could move, in figures that are small enough to see it by hand."""

import pytest

from tests.support.commands import run_json

# B is 100 m north of A, C as far east, and P as far west.
HEAD = """units m deg
sigma direction 2"
sigma zenith 2"
sigma distance 2mm
sigma slope_distance 2mm
station A 0 0 0 fixed
station B 0 100 0 fixed
station C 100 0 0 fixed
"""
FACES = (
    "direction A B 0\ndirection A C 90\ndirection A P 270{}\ndirection A C 270\ndirection A B 180\ndistance A P 100\n"
)


@pytest.fixture
def assumed(save):
    def assumed(text):
        records = run_json("adjust", save(text))["assumptions"]
        return [(each["kind"], each["stations"], each["could_move"]) for each in records]

    return assumed


def test_a_lone_reading_at_the_change_of_face_could_move_its_station(assumed):
    assert assumed(HEAD + FACES.format("")) == [("face", ["P"], True)]


def test_the_face_may_have_changed_before_any_of_several_lone_readings(assumed):
    two_lone = FACES.format("\ndirection A Q 300") + "distance A Q 50\n"
    assert assumed(HEAD + two_lone) == [("face", ["P", "Q"], True)]


def test_a_stated_face_is_no_assumption(assumed):
    assert assumed(HEAD + FACES.format(" face=1")) == []


def test_a_guessed_face_that_is_checked_moves_nothing(assumed):
    assert assumed(HEAD + FACES.format("") + "distance C P 200\ndistance B P 141.421\n") == [("face", ["P"], False)]


def test_a_guessed_face_could_move_all_that_hangs_on_its_station(assumed):
    onward = "direction P A 0\ndirection P Q 90\ndistance P Q 50\n"
    assert assumed(HEAD + FACES.format("") + onward) == [("face", ["P", "Q"], True)]


def test_the_same_guess_in_two_rounds_is_no_check(assumed):
    assert assumed(HEAD + FACES.format("") + "set\n" + FACES.format("")) == [("face", ["P"], True)]


def test_every_lone_reading_after_face_two_is_in_doubt(assumed):
    text = "direction A B 0\ndirection A B 180\ndirection A P 270\ndirection A Q 200\ndistance A P 9\ndistance A Q 9\n"
    assert assumed(HEAD + text) == [("face", ["P", "Q"], True)]


def test_a_flat_earth_moves_a_far_side_shot_but_not_a_reciprocal_one(assumed):
    # Over 900 m it is 55 mm in height, against a sigma of 9 mm; and 12.7" in each zenith angle.
    shot = "direction A B 0\ndirection A P 270\nzenith A P 90.00352\nslope_distance A P 900\n"
    assert assumed(HEAD + shot) == [("earth", ["P"], True)]
    assert assumed(HEAD + shot + "zenith P A 90.00352\n") == [("earth", [], False)]
    assert assumed(HEAD + "curvature true\n" + shot) == []


def test_an_azimuth_of_unstated_north_matters_only_off_the_central_meridian(assumed):
    text = 'crs EPSG:32633\nstation A {} 5000000 fixed\nazimuth A P 10-00-00 2"\ngrid_distance A P 100 2mm\n'
    assert assumed(text.format(600_000)) == [("earth", ["P"], True)]
    assert assumed(text.format(500_000)) == [("earth", ["P"], False)]
