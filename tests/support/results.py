"""Reading and comparing JSON results."""

import pytest


def column(result, key, where="observations"):
    """Return the value under `key` of each entry in one of the result's lists."""
    return [entry[key] for entry in result[where]]


def assert_same_result(first, second, tolerance=1e-7):
    """Assert that two results agree, whatever the order of their stations and observations."""
    assert first["summary"]["dof"] == second["summary"]["dof"]
    assert first["summary"]["sum_of_squares"] == pytest.approx(second["summary"]["sum_of_squares"], rel=1e-5, abs=1e-9)
    stations = {station["name"]: station for station in second["stations"]}
    assert stations.keys() == {station["name"] for station in first["stations"]}
    for station in first["stations"]:
        for key in ("e", "n", "h", "sigma_e", "sigma_n", "sigma_h"):
            assert station[key] == pytest.approx(stations[station["name"]][key], abs=tolerance)
    redundancy = [sorted(entry["redundancy"] for entry in result["observations"]) for result in (first, second)]
    assert redundancy[0] == pytest.approx(redundancy[1], abs=1e-5)


def position(result, name):
    """Return the east, north and height of the station of that name."""
    return next([station[axis] for axis in "enh"] for station in result["stations"] if station["name"] == name)
