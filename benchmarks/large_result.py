"""Is the result of a network right that is far too large for a dense solution? It is checked against its truth."""

import math
import tempfile
import time
from pathlib import Path

import click
import numpy as np

from benchmarks.networks import GON, SIGMA_GON, SIGMA_LENGTH, Lattice, grid
from benchmarks.speed import save


@click.command()
@click.argument("stations", type=int, default=1_000_000)
def large_result(stations: int) -> None:
    """Adjust the grid, and test the result with equations that are written here anew. A million needs 16 GB."""
    import geoadj
    from geoadj.cores import allow_cores, usable_cores

    allow_cores(usable_cores())
    with tempfile.TemporaryDirectory() as folder:
        path, began = save(Path(folder, "grid.txt"), grid(stations)), time.perf_counter()
        solution = geoadj.adjust(geoadj.read(path))._solution
    click.echo(f"read and adjusted in {time.perf_counter() - began:.0f} s")
    used, estimate = solution.network.used, solution.estimate
    found, truth = (each[:, 1] + 1j * each[:, 0] for each in (solution.stations.values, Lattice(stations).truth))
    is_direction, lines = used.angular, found[used.target] - found[used.origin]

    turns = np.angle(lines * np.exp(-1j * used.value))[is_direction]
    sets = used.direction_set[is_direction]
    zeros = np.angle(np.bincount(sets, np.cos(turns)) + 1j * np.bincount(sets, np.sin(turns)))
    residuals, sigmas = np.abs(lines) - used.value, np.where(is_direction, SIGMA_GON / GON, SIGMA_LENGTH)
    residuals[is_direction] = np.angle(np.exp(1j * (turns - zeros[sets])))
    click.echo(
        f"variance factor {estimate.variance_factor:.6f}; anew {((residuals / sigmas) ** 2).sum() / estimate.dof:.6f}"
    )

    slopes = np.where(is_direction, 1j / lines.conj(), lines / np.abs(lines)) / sigmas
    pulls, stiffness = np.zeros(len(found), complex), np.zeros(len(found))
    for ends, sign in ((used.target, 1), (used.origin, -1)):
        np.add.at(pulls, ends, sign * slopes * residuals / sigmas)
        np.add.at(stiffness, ends, np.abs(slopes) ** 2 / 2)
    is_free = ~solution.network.stations.fixed[:, 0]
    click.echo(f"most that a station would still move: {np.abs(pulls / stiffness)[is_free].max():.1e} m")
    click.echo(f"sum of the redundancy numbers {estimate.redundancy.sum():,.3f}; degrees of freedom {estimate.dof:,}")

    errors = (np.abs(lines) - np.abs(truth[used.target] - truth[used.origin]))[~is_direction]
    scatter = math.sqrt((errors**2 / estimate.adjusted_variances[~is_direction]).mean())
    click.echo(f"true errors of the adjusted distances, in their sigmas: root mean square {scatter:.4f}")
    worst = (np.abs(found - truth)[is_free] / np.hypot(*solution.stations.sigmas[is_free, :2].T)).max()
    click.echo(f"largest true error of a station: {np.abs(found - truth).max():.3f} m; in its sigma: {worst:.2f}")
