"""A network keeps its result when it is converted to another format."""

from itertools import pairwise

import pytest

import geoadj
from tests.support.commands import SAMPLES, run, run_json
from tests.support.network_texts import EVERYTHING_YAML, gama
from tests.support.results import assert_same_result
from tests.support.simulation import mesh, spatial

SUFFIXES = [".yaml", ".txt", ".gkf"]


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("name", ["harbour.yaml", "levelling.yaml", "bridge.yaml"])
def test_a_sample_keeps_its_result(name, suffix, tmp_path):
    assert run("convert", SAMPLES / name, tmp_path / f"out{suffix}").exit_code == 0
    assert_same_result(run_json("adjust", SAMPLES / name), run_json("adjust", tmp_path / f"out{suffix}"))


def test_everything_survives_yaml_and_text(save, tmp_path):
    paths = [save(EVERYTHING_YAML, "0.yaml"), *(tmp_path / name for name in ("1.txt", "2.yaml", "3.txt"))]
    first = run_json("adjust", paths[0])
    for source, target in pairwise(paths):
        assert run("convert", source, target).exit_code == 0
        result = run_json("adjust", target)
        assert_same_result(first, result)
        assert (result["title"], result["settings"]) == (first["title"], first["settings"])
        assert len(result["unused_observations"]) == 1
        assert "tape 7" in target.read_text()


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_correlations_survive(suffix, tmp_path):
    network = spatial().network()
    geoadj.write(network, tmp_path / f"out{suffix}")
    assert_same_result(geoadj.adjust(network).to_dict(), run_json("adjust", tmp_path / f"out{suffix}"))


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_turned_free_gama_network_survives(suffix, save, tmp_path):
    body = """<point id='a "b" #1' x="0" y="0" z="0" adj="XYZ"/><point id="&lt;=:" x="10" y="20" z="1" adj="xyZ"/>
        <vectors><vec from='a "b" #1' to="&lt;=:" dx="10" dy="20" dz="1"/>
        <vec to='a "b" #1' from="&lt;=:" dx="-10.01" dy="-20" dz="-1.02"/>
        <cov-mat dim="6" band="3">9 2 1 -2 8 1 0 1 7 0 0 3 9 1 1 9 -2 9</cov-mat></vectors>"""
    source = save(gama(body, 'axes-xy="se"'), "in.xml")
    assert run("convert", source, tmp_path / f"out{suffix}").exit_code == 0
    assert_same_result(run_json("adjust", source), run_json("adjust", tmp_path / f"out{suffix}"))


def test_centring_is_written_into_gama_sigmas(save, tmp_path):
    source = save((SAMPLES / "harbour.txt").read_text() + "sigma centring 10mm\n")
    assert "centring" in run("convert", source, tmp_path / "out.gkf").stderr
    assert_same_result(run_json("adjust", source), run_json("adjust", tmp_path / "out.gkf"))


def test_what_gama_cannot_express_is_refused_by_name(save, tmp_path):
    outcome = run("convert", save(EVERYTHING_YAML, "in.yaml"), tmp_path / "out.gkf")
    assert outcome.exit_code == 2
    assert "azimuth from Big Rock to 010: gama-local XML cannot express a fixed observation" in outcome.stderr
    assert "switched off" in outcome.stderr
    assert not (tmp_path / "out.gkf").exists()
    with pytest.raises(geoadj.InputError, match="across sets"):
        geoadj.write(mesh(5, 1).correlate(list(range(12))).network(), tmp_path / "out.gkf")
