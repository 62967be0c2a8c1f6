"""Whether the common points of two systems determine a transformation between them."""

import numpy as np

from geoadj.arrays import Floats
from geoadj.choices import TransformModel
from geoadj.errors import counted, listing
from geoadj.models.problem import Data

FLAT = 3.0  # sigmas within which points count as lying on one line or plane


def noise(source: Data, target: Data) -> float:
    return float(np.nanmedian(np.hypot(source.sigmas, target.sigmas))) or 1e-9


def thickness(points: Floats) -> Floats:
    """The root-mean-square extent along each principal axis, largest first."""
    centred = points - points.mean(axis=0)
    sizes = np.linalg.svd(centred, compute_uv=False) / np.sqrt(len(points))
    return np.append(sizes, np.zeros(points.shape[1] - len(sizes)))


def check_geometry(source: Data, target: Data, model: TransformModel) -> None:
    size, known = len(source.columns), ~np.isnan(target.values)
    rank = size if model == "affine" else size - 1  # the dimensions that the points must span
    needed = {"affine": size * (size + 1), "similarity": 3 * size - 2, "rigid": 3 * size - 3}[model]
    what = f"{'an' if model == 'affine' else 'a'} {model} transformation in {size}D"
    if len(source.names) <= rank or known.sum() < needed or not known.any(axis=0).all():
        found = f"the {counted(len(source.names), 'common point')}" + f" ({listing(source.names)})" * bool(source.names)
        raise target.refusal(
            f"too few points: {what} needs {rank + 1}, with {needed} known coordinates between them, and {found} "
            f"{'has' if len(source.names) == 1 else 'have'} {known.sum()}. Points are matched by name; add more."
        )
    # The target's errors blur the source too, and must stand in for the target where that lacks coordinates.
    scale = np.sqrt(np.nanvar(target.values, axis=0).sum() / (source.values.var(axis=0).sum() or 1.0))
    blur = 0.0 if known.all() or not scale else np.median(target.sigmas[known]) / scale
    spanning = [("common points", points) for points in ((source, target) if known.all() else (source,))]
    if model == "affine" and not known.all():  # each coordinate has parameters of its own
        spanning += [
            (f"points with a known {word}", source.take(np.flatnonzero(known[:, axis])))
            for axis, word in ((0, "position"), (-1, "height"))
        ]
    for which, points in spanning:
        extent, sigma = thickness(points.values), np.hypot(np.median(points.sigmas), blur)
        if (flat := int((extent > max(FLAT * sigma, 1e-7 * extent[0], 1e-9)).sum())) < rank:
            how = ("coincide", "are collinear", "lie in one plane")[flat]
            raise points.refusal(
                f"the {which} {listing(points.names)} {how}, which does not determine {what}. Add another."
            )


def check_azimuth(placed: Floats, target: Data, sigma: float) -> None:
    """Refuse control whose known positions coincide. `placed` is the source, turned and scaled to fit the target."""
    in_plan = np.flatnonzero(~np.isnan(target.values[:, 0]))
    if thickness(placed[in_plan, :2])[0] <= FLAT * sigma:
        raise target.refusal(
            f"only one position is known, at {listing(target.take(in_plan).names)}, which does not determine the "
            "rotation about the vertical. Add the position of another point."
        )
