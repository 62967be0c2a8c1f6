"""Least-squares matching of a template to a signal or an image patch (Förstner 1987, E1)."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from geoadj.arrays import Floats, Indices, largest
from geoadj.errors import NoSolutionError, Problem, listing
from geoadj.estimation.gauss_helmert import GaussHelmert
from geoadj.models.problem import Data, Formulation, Parameter, clearly_worse, every_condition

MAX_RIVALS = 6


class _Place(NamedTuple):
    corner: Indices
    brightness: float
    contrast: float
    squares: float  # of the misfit, in sigmas


def matching(
    template: Floats, signal: Floats, sigma: float, lines: Indices, file: str, *, radiometric: bool
) -> Formulation:
    """The template is free of error, and is interpolated by a cubic spline. `lines` has the shape of the signal."""
    best, *rivals = _best_places(template, signal, sigma, radiometric)
    if rivals:
        places = listing([",".join(map(str, place.corner)) for place in (best, *rivals)])
        message = f"the template fits equally well near {places}. Use a larger template, or a part of the signal."
        raise NoSolutionError([Problem(message, file)])
    corner = best.corner

    # The template's outermost samples are left free, so that a shift of up to one does not reach beyond it.
    samples = np.indices([size - 2 for size in template.shape]).reshape(signal.ndim, -1) + (corner + 1)[:, None]
    values, spline = signal[tuple(samples)][:, None], ndimage.spline_filter(template, mode="mirror")
    names = [",".join(map(str, sample)) for sample in samples.T.tolist()]
    data = Data(names, lines[tuple(samples)], ["value"], values, np.full_like(values, sigma), file)

    def predicted(parameters: Floats) -> Floats:
        shifted = ndimage.map_coordinates(
            spline, samples - parameters[: signal.ndim, None], mode="mirror", prefilter=False
        )
        return np.asarray(parameters[-2] + parameters[-1] * shifted if radiometric else shifted)

    parameters = [
        Parameter(name)
        for name in (["shift"] if signal.ndim == 1 else ["row", "column"]) + ["brightness", "contrast"] * radiometric
    ]
    model = GaussHelmert(
        function=lambda parameters, rows: predicted(parameters) - rows[:, 0],
        observations=values,
        covariance=data.covariance,
        wanted=every_condition(data, 1),
        shared=len(parameters),
        by_observations=lambda *_: np.array(-1.0),
    )
    note = "The position is that of the template's first sample in the signal, counted from zero."
    return Formulation(
        "Template matching",
        model,
        np.append(corner, [best.brightness, best.contrast] * radiometric),
        data,
        ["value"],
        parameters,
        notes=[note],
    )


def _best_places(template: Floats, signal: Floats, sigma: float, radiometric: bool) -> list[_Place]:
    """The best, and any others that fit as well. Among those, a contrast of the template's own sign wins."""
    windows, inner = sliding_window_view(signal, template.shape), tuple(range(signal.ndim, 2 * signal.ndim))
    products = np.tensordot(windows, template - template.mean() * radiometric, signal.ndim)
    energies = windows.var(axis=inner) if radiometric else (windows**2).sum(axis=inner)
    likeness = np.abs(products) / np.sqrt(energies + 1e-9 * sigma**2) if radiometric else 2 * products - energies
    peaks = np.where(likeness == ndimage.maximum_filter(likeness, size=3), likeness, np.nan)
    corners = np.transpose(np.unravel_index(largest(peaks.ravel(), MAX_RIVALS), peaks.shape))

    # The slopes take up the fraction of a sample by which each whole place is off.
    terms = [np.gradient(template, axis=axis) for axis in range(signal.ndim)]
    design = np.column_stack([term.ravel() for term in terms + [np.ones_like(template), template] * radiometric])
    places = []
    for corner in corners:
        window = (windows[tuple(corner)] - template * (not radiometric)).ravel()
        weights = np.linalg.lstsq(design, window)[0]
        brightness, contrast = weights[-2:] if radiometric else (0.0, 1.0)
        places.append(_Place(corner, brightness, contrast, float(np.sum((design @ weights - window) ** 2)) / sigma**2))
    # A flat stretch fits well with no contrast, so each misfit is judged as if at the first one's contrast.
    first = places[0]
    alike = [first] + [
        place
        for place in places[1:]
        if np.abs(place.corner - first.corner).max() > 1
        and place.contrast
        and not clearly_worse(place.squares * (first.contrast / place.contrast) ** 2, first.squares)
    ]
    return [place for place in alike if place.contrast > 0] or alike
