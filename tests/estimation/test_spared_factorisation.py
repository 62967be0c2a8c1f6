"""The factorisation that the iteration spares in a network of hundreds of stations."""

import numpy as np

import geoadj
from geoadj.estimation import gauss_markov
from tests.support.large_jobs import grid, job
from tests.support.results import assert_same_result


def test_a_spared_factorisation_changes_no_result(save, monkeypatch):
    network, made = geoadj.read(save(job(*grid(), approximate=0.1))), []
    normals = gauss_markov.Normals
    monkeypatch.setattr(gauss_markov, "Normals", lambda *given, **named: made.append(1) or normals(*given, **named))
    results = []
    for many in (0, np.inf):
        monkeypatch.setattr(gauss_markov, "MANY_FRONTS", many)
        made.clear()
        results.append((geoadj.adjust(network).to_dict(), len(made)))
    assert results[0][1] < results[1][1]
    assert_same_result(results[0][0], results[1][0])
