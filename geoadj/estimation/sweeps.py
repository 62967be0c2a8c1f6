"""The dense arithmetic of the sparse solver: sweeps up and down its fronts, whose lower triangles alone count."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dtrsm, dtrsv

from geoadj.arrays import Floats
from geoadj.estimation import kernels
from geoadj.estimation.fronts import Front, FrontTree, overlaps

VANISHING_PIVOT = 1e-13  # relative to its own diagonal

Panel = tuple[Floats, Floats]  # a front's part of the factor: the pivots' square, and what lies below it
Steps = Sequence[tuple[Front, Panel]]


class Eliminated(NamedTuple):
    updates: dict[int, Floats]  # of the fronts whose parents are still to come
    vanished: list[int]


def eliminate(
    tree: FrontTree, numbers: Sequence[int], buffers: Sequence[Floats], values: Floats, updates: dict[int, Floats]
) -> Eliminated:
    """Factorise fronts into their buffers, given the matrix on the tree's pattern and the updates from fronts below."""
    vanished = []
    for number in numbers:
        front, buffer = tree.fronts[number], buffers[number]
        buffer.fill(0)
        (pivots, below), update = front.parts(buffer), np.zeros((len(front.boundary),) * 2, order="F")
        buffer[front.slots], parts = values[front.entries], (pivots, below, update)
        for child, runs in front.children:
            inherited = updates.pop(child)
            for part, here, there in overlaps(runs):
                parts[part][here] += inherited[there]
        vanished += [front.pivots.start + pivot for pivot in _factor_pinning(pivots)]
        if len(front.boundary):
            kernels.divide(pivots, below, transposed=True)
            kernels.subtract_square(below, update)
        updates[number] = update
    return Eliminated(updates, vanished)


def _factor_pinning(block: Floats) -> list[int]:
    """In place. Returns the pivots that had to be pinned."""
    pinned, matrix = dict[int, None](), block.copy("F")
    while True:
        failed_at = kernels.factorise(block)
        reached = failed_at - 1 if failed_at else len(block)
        small = (block.diagonal()[:reached] < VANISHING_PIVOT**0.5).nonzero()[0]
        if not failed_at and not len(small):
            return list(pinned)
        pivot = int(small[0]) if len(small) else reached
        matrix[pivot, pivot] += 1 + abs(matrix[pivot, pivot])
        block[:], pinned[pivot] = matrix, None


def invert(
    tree: FrontTree, numbers: Sequence[int], panels: Sequence[Panel], inherited: dict[int, Floats]
) -> list[Floats]:
    """The entries of the inverse in these fronts, last first. `inherited` holds it on the boundaries of the next."""
    entries = []
    for number in reversed(numbers):
        front, (pivots, below) = tree.fronts[number], panels[number]
        buffer, boundary = np.empty(front.stored), inherited.pop(number, np.empty((0, 0)))
        own, mixed = front.parts(buffer)
        own[:] = pivots
        kernels.invert_factor(own)
        if len(front.boundary):
            kernels.divide(pivots, multipliers := below.copy("F"), transposed=False)
            kernels.negative_product(boundary, multipliers, mixed)
            kernels.subtract_product(multipliers, mixed, own)
        entries.append(buffer.take(front.slots))
        for child, runs in front.children:
            inherited[child] = np.empty((len(tree.fronts[child].boundary),) * 2, order="F")
            for part, here, there in overlaps(runs):
                inherited[child][there] = (own, mixed, boundary)[part][here]
    return entries


def substitute_vector(steps: Steps, work: Floats) -> None:
    for front, (pivots, below) in steps:
        work[front.pivots] = part = dtrsv(pivots, work[front.pivots], lower=1)
        work[front.boundary] -= below.dot(part)
    for front, (pivots, below) in reversed(steps):
        work[front.pivots] = dtrsv(pivots, work[front.pivots] - work[front.boundary].dot(below), lower=1, trans=1)


def substitute_matrix(steps: Steps, work: Floats) -> None:
    for front, (pivots, below) in steps:
        part = work[front.pivots]
        if part.any():  # a right side from a few observations reaches few fronts on the way up
            part[:] = dtrsm(1.0, pivots, part.T, side=1, lower=1, trans_a=1, overwrite_b=1).T
            work[front.boundary] = work.take(front.boundary, axis=0) - below.dot(part)
    for front, (pivots, below) in reversed(steps):
        part = work[front.pivots] - below.T.dot(work.take(front.boundary, axis=0))
        work[front.pivots] = dtrsm(1.0, pivots, part.T, side=1, lower=1, overwrite_b=1).T
