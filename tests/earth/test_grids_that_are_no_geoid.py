"""A grid of horizontal shifts, of terrain or of anything else is refused as a geoid. The grids are simulated."""

import struct

import numpy as np
import pytest

from tests.support.commands import flat, run, run_json

JOB = "crs EPSG:6347\nstation A lat=45.4 lon=-75.7 ellipsoidal_height=50 fixed\ngnss_vector A B 969.016 246.999 0 5mm\n"
CLARKE, GRS80 = 6378206.4, 6378137.0


def ntv2(source, target, node, major=GRS80):
    """Two degrees square about the job, with the same four values at each of nine nodes."""
    records = [struct.pack("<8si4x", b"NUM_OREC", count) for count in (11, 11, 1)]
    records += [b"GS_TYPE SECONDS ", bytes(16), f"SYSTEM_F{source:8}SYSTEM_T{target:8}".encode()]
    records += [struct.pack("<8sd", b"AXIS", axis) for axis in (major, 6356752.3, GRS80, 6356752.3)]
    records += [bytes(64), *(struct.pack("<8sd", b"LIMIT", 3600 * degrees) for degrees in (44, 46, 75, 77, 1, 1))]
    return b"".join([*records, struct.pack("<8si4x", b"GS_COUNT", 9), 9 * struct.pack("<4f", *node)])


def gtx(heights):
    """Three rows from south to north, 0.02° apart, with station A on the middle one."""
    return struct.pack(">4d2i", 45.38, 284.2, 0.02, 0.1, 3, 3) + np.repeat(heights, 3).astype(">f4").tobytes()


@pytest.mark.parametrize(
    ("name", "grid", "cause"),
    [
        ("a.gsb", ntv2("NAD27", "NAD83", (0.16, -1.2, 0.05, 0.05), CLARKE), "shifts from NAD27 to NAD83"),
        ("a.gsb", ntv2("NAD27", "NAD83", (0.16, 0, 0, 0), CLARKE), "horizontal shifts"),
        ("a.GSB", ntv2("GDA94", "GDA2020", (0.05, -0.02, -1, -1)), "horizontal shifts"),
        ("a.gsb", ntv2("", "", (0.05, -0.02, 0, 0)), "horizontal shifts"),
        ("a.gtx", gtx([400, 400, 400]), "400 m from the ellipsoid"),
        ("a.gtx", gtx([40, 70, 100]), "slopes by over"),
        ("a.tif", b'II*\0<Item name="TYPE">VERTICAL_OFFSET_VERTICAL_TO_VERTICAL</Item>', "not a geoid"),
    ],
    ids=range(7),
)
def test_it_is_refused(name, grid, cause, save):
    outcome = run("adjust", save(JOB), "--geoid-grid", save(grid, name))
    assert outcome.exit_code == 2
    assert cause in flat(outcome.stderr)


@pytest.mark.parametrize(
    ("name", "grid"),
    [
        ("a.gsb", ntv2("GDA94", "AHD_1971", (-32.5, 2, 0, 0.1))),
        ("a.gsb", ntv2("NAD83", "LOCAL", (-32.5, 2, -3, 0))),
        ("a.gsb", ntv2("NAD83", "LOCAL", (-32.5, 0, 0, 0))),
        ("a.gtx", gtx([-32.6, -32.5, -32.4])),
    ],
    ids=range(4),
)
def test_a_geoid_is_read_whatever_it_calls_its_heights(name, grid, save):
    result = run_json("adjust", save(JOB), "--geoid-grid", save(grid, name))
    assert result["stations"][0]["h"] == pytest.approx(82.5, abs=1e-4)
