"""Whether the control of a transformation in space determines its tilt.

A tilt about a horizontal line changes a height in proportion to the point's distance from that line in plan, and a
position in proportion to the point's height above the line. So heights that are in line in plan say nothing of the
tilt about that line, even if they rise over a crest. Only the relief of the points with a known position is left.
"""

import math

import numpy as np

from geoadj.arrays import Floats, Mask
from geoadj.errors import listing
from geoadj.models.control import FLAT, thickness
from geoadj.models.problem import Data

MAX_STRIP_WIDTH = 1 / 20  # of its length; heights that spread wider cover an area, and are not looked at further
LOOSE_TILT = math.radians(0.25)  # 0.44 m in 100 m: heights that give no better a tilt count as being in line
FIRM_TILT = math.radians(0.01)  # 17 mm in 100 m: a tilt this good is kept, however long the site
MAX_DILUTION = 10.0  # at the edge of the site, the tilt may cost this many sigmas of the control: one digit
REMEDY = "Add a height well off that line, or use --dimension 2."


def check_tilt(placed: Floats, target: Data, sigmas: Floats, *, scaled: bool, ambiguous: bool) -> str:
    """Refuse the control of a rigid or similarity transformation if it leaves the tilt open; or return a warning.

    `placed` is the source, turned and scaled to fit the target, and `sigmas` are those of its differences from the
    target, both in metres. It is `ambiguous` if another rotation fits as well.
    """
    known = ~np.isnan(target.values)
    if not _in_a_strip(placed, target, sigmas):
        return ""
    tilt, sigma = _tilt_sigma(placed, known, sigmas, scaled), float(np.median(sigmas[known]))
    radius = float(np.linalg.norm(placed - placed.mean(axis=0), axis=1).max())
    determined = tilt <= max(FIRM_TILT, MAX_DILUTION * sigma / radius)
    heights, precision = _heights(target), f"{math.degrees(tilt):.2g} deg"
    if not _in_line(placed, target, sigmas):
        weak = f"{heights} are nearly collinear in plan, so the tilt about that line has a sigma of {precision}."
        return "" if determined else f"{weak} {REMEDY}"
    if ambiguous or not determined or _may_be_level(placed, target, sigma):
        raise target.refusal(
            f"{heights} are collinear in plan, which does not determine the tilt about that line, and the relief of "
            f"the points with a known position does not either. {REMEDY}"
        )
    if known.all():
        return ""
    return (
        f"{heights} are collinear in plan, so only the relief of the points with a known position gives the tilt "
        f"about that line, with a sigma of {precision}. {REMEDY}"
    )


def check_affine_tilt(placed: Floats, target: Data, sigmas: Floats) -> None:
    """Refuse heights in line. An affine transformation's heights have their own parameters, so relief is no help."""
    if _in_a_strip(placed, target, sigmas) and _in_line(placed, target, sigmas):
        raise target.refusal(
            f"{_heights(target)} are collinear in plan, which does not determine the tilt about that line. {REMEDY}"
        )


def _heights(target: Data) -> str:
    names = target.take(np.flatnonzero(~np.isnan(target.values[:, 2]))).names
    return f"the points with a known height ({listing(names)})"


def _spread(placed: Floats, target: Data, sigmas: Floats) -> tuple[float, float, float, int]:
    """Of the points with a known height: root-mean-square length and width in plan, typical sigma, and number."""
    rows = ~np.isnan(target.values[:, 2])
    length, width = thickness(placed[rows, :2])
    return length, width, float(np.median(sigmas[rows, 2])), int(rows.sum())


def _in_a_strip(placed: Floats, target: Data, sigmas: Floats) -> bool:
    length, width, sigma, _ = _spread(placed, target, sigmas)
    return width <= max(FLAT * sigma, MAX_STRIP_WIDTH * length)


def _in_line(placed: Floats, target: Data, sigmas: Floats) -> bool:
    """A slope fitted across the line has a sigma of sigma / (width √count)."""
    _, width, sigma, count = _spread(placed, target, sigmas)
    return width <= FLAT * sigma or sigma > LOOSE_TILT * width * math.sqrt(count)


def _may_be_level(placed: Floats, target: Data, sigma: float) -> bool:
    """Whether the relief could come from a wrong tilt of a level site, which foreshortens it by only FLAT sigmas."""
    if not np.isnan(target.values).any():
        return False
    east, north, relief = np.ptp(placed[~np.isnan(target.values[:, 0])], axis=0)
    return bool(relief**2 < 4 * FLAT * sigma * np.hypot(east, north))


def _tilt_sigma(placed: Floats, known: Mask, sigmas: Floats, scaled: bool) -> float:
    """In radians, about the weakest horizontal axis, with the shifts, the azimuth and any scale unknown too."""
    turns = [np.cross(axis, placed) for axis in np.eye(3)]
    shifts = [np.broadcast_to(axis, placed.shape) for axis in np.eye(3)]
    motions = [*turns, *shifts, placed] if scaled else [*turns, *shifts]
    design = np.column_stack([motion[known] / sigmas[known] for motion in motions])
    tilts, others = design[:, :2], design[:, 2:]
    unexplained = tilts - others @ np.linalg.lstsq(others, tilts)[0]
    weakest = float(np.linalg.svd(unexplained, compute_uv=False)[-1])
    return 1 / weakest if weakest else math.inf
