"""The section and the JSON on variance components."""

import math
from typing import Any

import numpy as np

from geoadj.adjustment.weights import EstimatedWeight, EstimatedWeights
from geoadj.arrays import ratio, root
from geoadj.errors import listing
from geoadj.formats.entries import sigma_text
from geoadj.network.units import Units
from geoadj.report.document import Block, Detail, Fact, Paragraph, Section, Table, integers, numbers, words


def weights_fact(weights: EstimatedWeights) -> Fact:
    names = [weighting.component.name for weighting in weights.weightings if not math.isnan(weighting.factor)]
    text = f"estimated from these data for {listing(names)}, which pass by construction"
    return Fact("Sigmas", text if names else "as stated, since none could be estimated", "caution")


def weights_section(weights: EstimatedWeights, detail: Detail) -> Section:
    network, weightings, estimates = weights.network, weights.weightings, weights.estimates
    columns = [
        integers("count", (len(weighting.component.rows) for weighting in weightings)),
        numbers("redundancy", (weighting.redundancy for weighting in weightings), 1),
        numbers("factor", (weighting.factor for weighting in weightings), 2),
        numbers("sd", (weighting.sigma for weighting in weightings), 2),
        words("sigma to use", (_sigma_to_use(network.units, weighting) for weighting in weightings)),
    ]
    applied = network.settings.apply_variance_components
    caption = "These sigmas are applied." if applied else "--apply-variance-components adjusts with these sigmas."
    blocks: list[Block] = [Table([words("component", (w.component.name for w in weightings))], columns, caption)]
    blocks += [Paragraph(f"The {text}", "caution") for text in weights.inseparable()]
    for weighting in weightings:
        if math.isnan(weighting.factor) and weighting.applied < 1:
            text = f"The {weighting.component.name} sigma is too small to estimate. The one given is about its limit."
            blocks.append(Paragraph(text, "caution"))
    terms = np.flatnonzero(np.isfinite(estimates.covariance.diagonal()))
    if len(set(estimates.labels[terms].tolist())) > 1 and detail.optional:
        names, sigmas = [weights.term_names[term] for term in terms], root(estimates.covariance.diagonal()[terms])
        correlations = ratio(estimates.covariance[np.ix_(terms, terms)], np.outer(sigmas, sigmas))
        columns = [numbers("factor", estimates.factors[terms], 2), numbers("sd", sigmas, 2)]
        columns += [numbers(name, column, 2) for name, column in zip(names, correlations, strict=True)]
        blocks.append(Table([words("term", names)], columns, "The factor of each term, and their correlations"))
    return Section("Variance components", blocks)


def weights_json(weights: EstimatedWeights) -> dict[str, Any]:
    estimates = weights.estimates

    def tied_to(weighting: EstimatedWeight) -> list[str]:
        own = weighting.component.terms.values()
        return [weights.term_names[term] for terms in weights.tied if set(terms) & set(own) for term in terms]

    components = [
        {
            "name": weighting.component.name,
            **{key: getattr(weighting, key) for key in ("redundancy", "factor", "sigma")},
            "count": len(weighting.component.rows),
            "sigma_to_use": _sigma_to_use(weights.network.units, weighting),
            "inseparable": tied_to(weighting),
        }
        for weighting in weights.weightings
    ]
    terms = {
        "names": weights.term_names,
        "factors": np.where(estimates.estimated, estimates.factors, np.nan),
        "covariance": estimates.covariance,
    }
    return {"variance_components": components, "variance_terms": terms}


def _sigma_to_use(units: Units, weighting: EstimatedWeight) -> str:
    if math.isnan(weighting.factor) and weighting.applied == 1:
        return "cannot be estimated"
    if axes := weighting.component.axes:
        way = "vertical" if len(axes) == 1 else "horizontal"
        return f"{way} sigmas times {weighting.applied:.3g}, variances times {weighting.applied**2:.3g}"
    if weighting.rule is None:
        return f"each sigma times {weighting.applied:.3g}"
    return sigma_text(weighting.rule, units, weighting.component.angular, digits=3)
