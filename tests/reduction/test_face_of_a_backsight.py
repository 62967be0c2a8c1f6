"""A book without control keeps the controller's orientation, whichever face its backsight was read in."""

import pytest

import geoadj

# Simulated. B is north-east of A, and the circle reads azimuths in face one, so P is 50 m due east of A.
BOOK = """GTS-700 v3.0
UNITS   M,D
STN     A,1.5,
XYZ     1000,1000,10
BS      B,{height},
SD      {direction},{zenith},141.421
XYZ     1100,1100,10
SS      P,1.5,
SD      90.0000,90.0000,50.000
"""
SIGMAS = {"direction": "3sec", "zenith": "3sec", "slope_distance": "2mm"}


@pytest.mark.parametrize("height", ["1.5", ""], ids=["with a target height", "without"])
@pytest.mark.parametrize(("direction", "zenith"), [("45.0000", "90.0000"), ("225.0000", "270.0000")], ids=["I", "II"])
def test_a_backsight_in_either_face_orients_the_book(save, height, direction, zenith):
    book = save(BOOK.format(height=height, direction=direction, zenith=zenith), "job.gt7")
    point = geoadj.adjust(geoadj.read(book, sigmas=SIGMAS)).stations["P"]
    assert (point.e, point.n) == pytest.approx((1050, 1000), abs=1e-4)
