"""The JSON schemas in docs/ are current, and describe every sample and its results."""

import json

import jsonschema
import pytest
import yaml

import geoadj
from tests.support.commands import ROOT, SAMPLES, run


def schema(name):
    stored = json.loads((ROOT / "docs" / "schemas" / f"{name}.schema.json").read_text())
    assert stored == json.loads(run("schema", name).stdout), f"run `geoadj schema {name}` into docs/schemas"
    jsonschema.Draft202012Validator.check_schema(stored)
    return stored


def test_the_network_schema(tmp_path):
    validator = jsonschema.Draft202012Validator(schema("network"))
    for source in (*SAMPLES.glob("*.*"), SAMPLES / "plans" / "dam.txt", ROOT / "geoadj" / "cli" / "starter.yaml"):
        geoadj.write(geoadj.read(source, planned=True), converted := tmp_path / "net.yaml")
        for path in (converted, *[source] * (source.suffix == ".yaml")):
            validator.validate(yaml.safe_load(path.read_text()))
    for wrong in ({"distance": []}, {"datum": "loose"}, {"distances": [["A"]]}, {"stations": {"A": {"east": 1}}}):
        assert not validator.is_valid(wrong)


def undescribed(value, described):
    if isinstance(value, list):
        return {key for item in value for key in undescribed(item, described.get("items", {}))}
    if not isinstance(value, dict) or not (known := described.get("properties")):
        return set()
    return (value.keys() - known.keys()).union(
        *(undescribed(value[key], known[key]) for key in value.keys() & known.keys())
    )


@pytest.mark.parametrize("sample", sorted(path.name for path in SAMPLES.glob("*.*")))
def test_the_result_schema_describes_every_key(sample):
    described = schema("result")
    for command in (["adjust", "--reject", "--variance-components", "kind"], ["check"], ["blunders"]):
        result = json.loads(run(*command, SAMPLES / sample, "--json").stdout)
        jsonschema.validate(result, described)
        assert undescribed(result, described) == set()
