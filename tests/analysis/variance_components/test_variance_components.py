"""Variance components against the restricted likelihood on dense matrices, and by pasting what is printed."""

import itertools

import numpy as np
import pytest
from scipy import optimize

import geoadj
from geoadj.analysis.variance_components import normals
from tests.support.commands import CASES, SAMPLES, flat, run, run_json
from tests.support.regions import SYSTEMS, Region
from tests.support.simulation import SECOND


def baseline(seed, constant, ppm, repeats=4):
    """Distances between twelve pillars in line, the design matrix of their chainages, and the errors."""
    pillars, random = np.append(0, 20 * 1.65 ** np.arange(11)), np.random.default_rng(seed)
    pairs = np.array(list(itertools.combinations(range(12), 2)) * repeats)
    lengths = pillars[pairs[:, 1]] - pillars[pairs[:, 0]]
    errors = random.normal(0, constant + ppm * 1e-6 * lengths)
    lines = [f"station P{n} {east} 0 {'fixed=n' if n else 'fixed'}" for n, east in enumerate(pillars)]
    lines += [f"distance P{a} P{b} {value:.7f}" for (a, b), value in zip(pairs, lengths + errors, strict=True)]
    return lines, (np.eye(12)[pairs[:, 1]] - np.eye(12)[pairs[:, 0]])[:, 1:], lengths, errors


def pasted(save, path, *options):
    """The variance factor with the printed sigmas in place of the file's own, and the components."""
    components = run_json("adjust", path, "--variance-components", "kind", *options)["variance_components"]
    stated = [
        f"--sigma={part['name']}={part['sigma_to_use']}" for part in components if part["sigma_to_use"][0].isdigit()
    ]
    return run_json("adjust", path, *stated, *options)["summary"]["variance_factor"], components


@pytest.mark.parametrize("dense", [True, False])
def test_constant_and_ppm_and_their_covariance_are_those_of_the_restricted_likelihood(save, monkeypatch, dense):
    monkeypatch.setattr(normals, "MAX_DENSE_OBSERVATIONS", 1000 if dense else 0)
    lines, design, lengths, errors = baseline(1, 0.0005, 4)
    result = run_json("adjust", save("\n".join(["sigma distance 2mm+1ppm", *lines])), "--variance-components", "kind")
    parts = np.array([0.002 + 0 * lengths, 1e-6 * lengths])

    def error_weights(factors):
        weight = np.diag((factors @ parts) ** -2)
        return weight - weight @ design @ np.linalg.solve(design.T @ weight @ design, design.T @ weight)

    def deviance(factors):
        sigma = factors @ parts
        normal = (design / sigma[:, None] ** 2).T @ design
        return 2 * np.log(sigma).sum() + np.linalg.slogdet(normal)[1] + errors @ error_weights(factors) @ errors

    best = optimize.minimize(deviance, [0.25, 4], method="Nelder-Mead", options={"xatol": 1e-5}).x
    slopes = [2 * (best @ parts * part)[:, None] * error_weights(best) for part in parts]
    covariance = np.linalg.inv([[np.trace(first @ second) / 2 for first in slopes] for second in slopes])
    terms = result["variance_terms"]
    assert terms["names"] == ["distance constant", "distance ppm"]
    assert terms["factors"] == pytest.approx(best, rel=1e-3)
    assert terms["covariance"] == pytest.approx(covariance, rel=2e-3 if dense else 0.2)
    assert np.abs(best - [0.25, 4]) / np.sqrt(covariance.diagonal()) == pytest.approx(0, abs=3)


@pytest.mark.parametrize(("constant", "ppm"), [(0.0005, 4), (0.003, 0), (1e-6, 3), (0.002, 1)])
@pytest.mark.parametrize("stated", ["2mm+1ppm", "1m+1000ppm", "2mm"])
def test_the_printed_sigmas_give_a_variance_factor_of_one(save, constant, ppm, stated):
    path = save("\n".join([f"sigma distance {stated}", *baseline(2, constant, ppm)[0]]))
    assert pasted(save, path)[0] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("options", [[], ["--datum", "free"], ["--estimate", "additive_constant"]])
def test_centring_is_among_the_printed_sigmas(save, options):
    factor, components = pasted(save, CASES / "sigma-to-use-ignores-centring/net.txt", *options)
    assert [part["name"] for part in components] == ["distance", "direction", "centring"]
    assert factor == pytest.approx(1, abs=0.01)


def test_centring_is_told_from_the_circle_by_short_and_long_sights(save):
    random, lines = np.random.default_rng(3), ['sigma direction 3"', "sigma centring 0.5mm", "units m deg"]
    targets = 10 * 1.35 ** np.arange(20) * np.exp(1j * np.arange(20))
    lines = [lines[2], *lines[:2], "station A 0 0 fixed"]
    lines += [f"station T{n} {point.imag} {point.real} fixed" for n, point in enumerate(targets)]
    for _ in range(15):
        sigmas = np.hypot(SECOND, 0.002 * 2**0.5 / np.abs(targets))
        readings = np.degrees(np.angle(targets) + random.normal(0, sigmas)) % 360
        lines += ["setup", *(f"direction A T{n} {reading:.9f}" for n, reading in enumerate(readings))]
    factor, (direction, centring) = pasted(save, save("\n".join(lines)))
    assert factor == pytest.approx(1, abs=0.01)
    assert direction["factor"] == pytest.approx(1 / 3, abs=3 * direction["sigma"])
    assert centring["factor"] == pytest.approx(4, abs=3 * centring["sigma"])
    assert direction["inseparable"] == centring["inseparable"] == []


def test_plan_and_height_of_gnss_vectors_are_estimated_apart(save):
    region, random, lines = Region(*SYSTEMS["southern zone"], size=0.05), np.random.default_rng(4), []
    for start, end in list(itertools.combinations(region.places, 2)) * 8:
        up = region.xyz(end, 1.0) - region.xyz(end)
        error = random.normal(0, 0.002, 3) + up * random.normal(0, (0.012**2 - 0.002**2) ** 0.5)
        lines.append("gnss_vector {} {} {} {} {}".format(start, end, *region.xyz(end) - region.xyz(start) + error))
    stations = [line for line in region.heading("A") if line.startswith("station")]
    heading = [f"crs {region.crs}", "sigma gnss_vector 5mm", "sigma gnss_vector_height 5mm", *stations]
    factor, (plan, height) = pasted(save, save("\n".join([*heading, *lines])))
    assert factor == pytest.approx(1, abs=0.01)
    assert plan["factor"] == pytest.approx(2 / 5, abs=3 * plan["sigma"])
    assert height["factor"] == pytest.approx(12 / 5, abs=3 * height["sigma"])


@pytest.mark.parametrize("name", ["net.txt", "start2.txt"])
def test_two_instruments_that_only_check_each_other_cannot_be_separated(name):
    arguments = "adjust", CASES / "variance-components-not-estimable" / name, "--variance-components", "instrument"
    result = run_json(*arguments)
    good, bad = result["variance_components"]
    assert good["inseparable"] == bad["inseparable"] == [good["name"], bad["name"]]
    assert sum(float(part["sigma_to_use"][:-2]) ** 2 for part in (good, bad)) == pytest.approx(13.97, abs=0.05)
    assert "cannot be separated" in result["warnings"][0]
    assert "cannot be separated" in flat(run(*arguments).stdout)


@pytest.mark.parametrize("sample", ["harbour.yaml", "bridge.yaml", "levelling.yaml", "boundary.txt"])
@pytest.mark.parametrize("by", ["kind", "instrument"])
def test_applying_the_components_makes_the_variance_factor_one(sample, by):
    result = geoadj.adjust(geoadj.read(SAMPLES / sample), variance_components=by, apply_variance_components=True)
    assert result.variance_factor == pytest.approx(1, abs=1e-3)
