"""Work that is shared between cores gives the result of one core."""

import json
import subprocess
import sys
from itertools import chain

import numpy as np
import pytest
from scipy import sparse

from benchmarks.networks import SHAPES
from geoadj import cores
from geoadj.estimation import fronts
from geoadj.estimation.cholesky import Cholesky
from geoadj.report.records import Records, json_bytes
from tests.support.commands import run_json


@pytest.fixture(params=[2, 3])
def shared(request, monkeypatch):
    monkeypatch.setattr(fronts, "MIN_SHARED_WORK", 0)
    cores.allow_cores(request.param)
    yield request.param
    cores.allow_cores(1)


def test_an_error_in_a_thread_is_raised(shared):
    with pytest.raises(ZeroDivisionError):
        cores.in_threads(lambda number: 1 / number, [1, 0, 2])


@pytest.mark.parametrize("pieces", [1, 5])
def test_a_shared_factor_agrees_with_the_dense_inverse(shared, pieces):
    random = np.random.default_rng(1)
    count, positions = 900, random.uniform(size=(900, 2))
    positions[:, 0] += 2 * (np.arange(count) % pieces)
    near = np.linalg.norm(positions[:, None] - positions, axis=2).argsort(axis=1)[:, :4]
    design = sparse.csr_array((random.normal(size=near.size), near.ravel(), 4 * np.arange(count + 1)))
    matrix = sparse.csr_array(design.T @ design + sparse.eye_array(count))
    tree = fronts.plan_fronts(design, np.arange(count), positions)
    shares, top = tree.shares(shared)
    assert sum(map(bool, shares)) > 1 and sorted(chain(top, *shares)) == [*range(len(tree.fronts))]
    factor, inverse = Cholesky(matrix, tree, np.empty(0, int)), np.linalg.inv(matrix.toarray())
    assert factor.solve(np.ones(count)) == pytest.approx(inverse.sum(axis=1))
    selected = factor.selected_inverse().tocoo()
    assert selected.data == pytest.approx(inverse[tree.order[selected.row], tree.order[selected.col]])


def test_json_in_pieces_is_what_the_standard_library_reads():
    texts = [f'a,\n,"{number}' for number in range(30_500)]
    document = {"list": Records({"number": np.arange(len(texts)), "text": texts, "pair": [[1, 2]] * len(texts)})}
    expected = [{"number": number, "text": text, "pair": [1, 2]} for number, text in enumerate(texts)]
    assert json.loads(b"".join(json_bytes(document))) == {"list": expected}


@pytest.mark.parametrize("shape", ["grid", "gnss-base"])
def test_the_command_gives_the_result_of_one_core(save, shape):
    path = save("\n".join(SHAPES[shape](2000 if shape == "grid" else 4000)))
    printed = subprocess.run(
        [sys.executable, "-m", "geoadj", "adjust", path, "--json"], capture_output=True, check=True
    )
    assert (json.loads(printed.stdout), printed.stderr) == (run_json("adjust", path), b"")
