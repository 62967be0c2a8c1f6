"""Angles, lengths and sigmas as they are written."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from geoadj.formats.parsing.quantities import parse_angle, parse_length, parse_sigma
from geoadj.formats.parsing.words import BadValue
from geoadj.network.units import Sigma, Units, sexagesimal

DMS, GON = Units(), Units("usft", "gon")
SAMPLE = 45 + 12 / 60 + 33.1 / 3600


@pytest.mark.parametrize(
    ("text", "degrees"),
    [
        *((text, SAMPLE) for text in ("45-12-33.1", "45:12:33.1", "45°12'33.1\"", "45° 12′ 33.1″", "45 12 33.1")),
        ("-45-12-33.1", -SAMPLE),
        ("-0-30-00", -0.5),
        ("−0-30-00", -0.5),
        ("45°30'", 45.5),
        ("90", 90),
        ("45-29-60.00", 45.5),
        ("45.5deg", 45.5),
        ("50 gon", 45),
        ("N45-12-33.1E", SAMPLE),
        ("S45-12-33.1E", 180 - SAMPLE),
        ("s 45°12'33.1\" w", 180 + SAMPLE),
        ("N45-12-33.1W", 360 - SAMPLE),
    ],
)
def test_angles(text, degrees):
    assert math.degrees(parse_angle(text, DMS, bearings=True)) == pytest.approx(degrees, abs=1e-12)


@pytest.mark.parametrize(
    ("text", "units", "cause"),
    [
        ("45-61-00", DMS, "61 minutes"),
        ("45-00-60.1", DMS, "60.1 seconds"),
        ("45-60-00", DMS, "60 minutes"),
        ("45.1230", DMS, "packed d.mmss"),
        ("45-12-33", GON, "unit is gon"),
        ("nan", GON, "not an angle"),
        ("451233", DMS, "two full turns"),
        ("N95-00-00E", DMS, "right angle"),
    ],
)
def test_bad_angles(text, units, cause):
    with pytest.raises(BadValue, match=cause):
        parse_angle(text, units, bearings=True)


def test_lengths():
    assert parse_length("3937", GON) == pytest.approx(1200)
    assert parse_length("100", Units("ft")) == pytest.approx(30.48)
    assert parse_length("1.2 km", GON) == 1200
    for text in ("nan", "inf", "1_000", "1e99", "12 furlongs", ""):
        with pytest.raises(BadValue):
            parse_length(text, DMS)


def test_sigmas():
    assert parse_sigma("3 mm + 2 ppm", GON, angular=False) == Sigma(0.003, 2)
    assert parse_sigma("1e+0mm/√km", DMS, angular=False) == Sigma(per_root_km=0.001)
    assert parse_sigma("0.3937", GON, angular=False).constant == pytest.approx(0.12)
    for text, units in (("1", GON), ("10cc", DMS)):
        assert parse_sigma(text, units, angular=True).constant == pytest.approx(math.pi / 200_000)
    assert parse_sigma("1", DMS, angular=True).constant == pytest.approx(math.radians(1 / 3600))
    for text, angular in (("0", False), ("-3mm", False), ("3mm", True), ('2"', False), ("3mm+2", False)):
        with pytest.raises(BadValue):
            parse_sigma(text, DMS, angular=angular)


@given(st.integers(-359 * 60, 359 * 60), st.floats(0, 0.004))
def test_seconds_never_show_as_sixty(minutes, short):
    text = sexagesimal(math.radians(minutes / 60 - short / 3600), 2)
    assert text.endswith("-00.00")
    assert parse_angle(text, DMS) == pytest.approx(math.radians(minutes / 60))
