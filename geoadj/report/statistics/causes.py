"""A diagnosis in words: the causes, their rivals, what would tell them apart, and what to do."""

from collections.abc import Sequence

from geoadj.analysis.causes import Cause, Diagnosis
from geoadj.analysis.causes.rivalry import same_results, telling_observation
from geoadj.errors import counted
from geoadj.report.document import Fact
from geoadj.report.subject import Subject

OUTRIGHT = 0.9  # the probability from which a cause is stated without one
WORTH_NAMING = 0.02  # the probability from which a rival is
MAX_CAUSES, MAX_RIVALS = 5, 3


def cause_facts(diagnosis: Diagnosis, subject: Subject) -> list[Fact]:
    leading, facts = diagnosis.leading, []
    for place, cause in enumerate(leading[:MAX_CAUSES]):
        facts.append(Fact("And" if place else "Likeliest cause", _stated(cause, diagnosis), "plain"))
        if rivals := [rival for rival in _rivals(diagnosis) if rival.instead_of[0] == place]:
            facts.append(Fact("Or else", _alternatives(rivals)))
    if len(leading) > MAX_CAUSES:
        facts.append(Fact("And", f"{counted(len(leading) - MAX_CAUSES, 'more mistake')}, which --json lists."))
    if leading:
        remedies = dict.fromkeys(cause.description.remedy for cause in leading[:MAX_CAUSES])
        facts.append(Fact("What to do", " ".join(filter(None, [_to_separate(diagnosis, subject), *remedies]))))
    return facts


def _stated(cause: Cause, diagnosis: Diagnosis) -> str:
    text = cause.description.text
    if cause.mistake and diagnosis.is_unexplained:
        return f"Perhaps, though it leaves much unexplained: {text}"
    if cause.probability >= OUTRIGHT and (not cause.mistake or diagnosis.rest_passes):
        return text
    if cause.probability >= OUTRIGHT and all(other.mistake for other in diagnosis.leading):
        return f"Probably, though the rest still does not fit the sigmas: {text}"
    return f"{text} Probability {min(cause.probability, 0.99):.0%}."


def _rivals(diagnosis: Diagnosis) -> list[Cause]:
    """Those of the causes that are in doubt. Every section of a long loop is worth naming, however many share it."""
    causes = diagnosis.causes
    return [
        cause
        for cause in causes
        if cause.instead_of
        and (doubted := causes[cause.instead_of[0]].probability) < 1 - WORTH_NAMING
        and cause.probability >= min(WORTH_NAMING, doubted / 3)
    ]


def _alternatives(rivals: Sequence[Cause]) -> str:
    named = [f"{rival.description.text.removesuffix('.')} ({rival.probability:.0%})." for rival in rivals[:MAX_RIVALS]]
    if others := rivals[MAX_RIVALS:]:
        total = min(sum(rival.probability for rival in others), 1)
        named.append(f"And {counted(len(others), 'other')} ({total:.0%}), which --json lists.")
    return " ".join(named)


def _to_separate(diagnosis: Diagnosis, subject: Subject) -> str:
    best = diagnosis.best
    if best is None or not _rivals(diagnosis) or not diagnosis.mistakes or diagnosis.is_unexplained:
        return ""
    rivals = [rival for rival in diagnosis.close_rivals if rival.identities != best.identities]
    if not rivals:
        return ""
    if (row := telling_observation(diagnosis)) is not None:
        return f"The data cannot tell these apart. Measuring the {subject.describe(row)} again would help most."
    if all(same_results(best, rival) for rival in rivals[:MAX_RIVALS]):
        return f"The data cannot tell these apart, and they give the same {subject.interest}."
    return "The data cannot tell these apart, and no repeated measurement can: that takes more control."


def cause_class(diagnosis: Diagnosis) -> str | None:
    """The coarse class of the leading cause, for the JSON's `verdict.cause`. None if there is none."""
    if not (leading := diagnosis.leading):
        return None
    first = leading[0].description
    if first.kind == "sigmas":
        return "pessimistic sigmas" if first.figures.get("factor", 1) < 1 else "optimistic sigmas"
    if first.kind == "observation":
        return "blunder" if len(diagnosis.mistakes) == 1 else "blunders"
    return "blunders" if leading[0].mistake is None else "common error"
