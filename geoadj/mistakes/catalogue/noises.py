"""The noise that a network's sigmas may leave out: of one kind of observation, and of centring."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from geoadj.analysis.causes.mistake import Description, Noise
from geoadj.analysis.causes.noise import UNEXPLAINED, noises_by_kind
from geoadj.arrays import Floats, ratio
from geoadj.errors import listing
from geoadj.mistakes.evidence import Evidence
from geoadj.network import kinds
from geoadj.network.kinds import UP
from geoadj.network.reduced import ReducedNetwork
from geoadj.network.units import METRES, Sigma

RAISE_ALL = "Raise them, or scale the precisions with `--variance-factor estimated`."
RAISE_KIND = "Raise them, or estimate them with `--variance-components kind --apply-variance-components`."
RULES = {"centring": "off their marks", "vertical_centring": "in height"}
MILLIMETRE = METRES["mm"]
MIN_CENTRING = 0.0002  # metres, of forced centring
MAX_CENTRING = (0.01, 0.02)  # of a hand-held pole; in height, long sights add refraction that looks the same


@dataclass(frozen=True, eq=False, kw_only=True)
class UnstatedCentring(Noise):
    """Its amounts are the square millimetres that it adds to each of `RULES`."""

    stated: Floats  # metres

    def added(self, network: ReducedNetwork, amounts: Floats) -> ReducedNetwork:
        rules = {name: Sigma(sigma) for name, sigma in zip(RULES, self._sigmas(amounts).tolist(), strict=True)}
        return replace(network, sigmas={**network.sigmas, **rules})

    def describe(self, amounts: Floats, variance: float) -> Description:
        sigmas = self._sigmas(amounts) * variance**0.5
        if (sigmas > MAX_CENTRING).any():
            text = "No known mistake accounts for the misfit, which is worst in the short sights."
            return Description(UNEXPLAINED, text, "Check the centring of each set-up, and the misclosures.")
        lacking = (amounts * MILLIMETRE**2 > MIN_CENTRING**2) | (amounts == amounts.max())
        found = {name: sigma for name, sigma, lacks in zip(RULES, sigmas.tolist(), lacking, strict=True) if lacks}
        errors = listing([f"{sigma / MILLIMETRE:.1f} mm {RULES[name]}" for name, sigma in found.items()])
        options = " ".join(f"--sigma {name}={sigma / MILLIMETRE:.1f}mm" for name, sigma in found.items())
        text = f"The sigmas leave out centring: the sights fit if tripods err by about {errors}."
        return Description("sigmas", text, f"Add `{options}`.", figures=found)

    def _sigmas(self, amounts: Floats) -> Floats:
        return np.asarray(np.sqrt(self.stated**2 + amounts * MILLIMETRE**2))


def possible_noises(evidence: Evidence) -> Iterator[Noise]:
    used, rules = evidence.used, evidence.network.sigmas
    yield from noises_by_kind(used.by_name, len(used), RAISE_KIND)
    by_rule = used.of(*kinds.SIGHTED) & np.isnan(used.sigma) & ~used.held  # an observation's own sigma is final
    if (by_rule & used.angular).any():
        squares = ((evidence.by_ends * MILLIMETRE) ** 2).sum(axis=0) * by_rule[:, None]
        zeniths = used.of(kinds.ZENITH)  # each part is guessed from the readings that it matters most to
        parts = np.array([squares[:, :UP].sum(axis=1) * ~zeniths, squares[:, UP] * zeniths])
        growths = ratio(parts, evidence.sigma**2, otherwise=0.0)
        stated = np.array([rules.get(name, Sigma()).constant for name in RULES])
        yield UnstatedCentring("centring", growths, is_correlated=bool(used.shares_setup.any()), stated=stated)
