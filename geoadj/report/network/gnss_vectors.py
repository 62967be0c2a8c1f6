"""The section and the JSON on GNSS vectors in east, north and up."""

import numpy as np

from geoadj.adjustment.gnss_vectors import LocalVectors
from geoadj.network.kinds import AXIS_LETTERS
from geoadj.report.document import Detail, Section, Table, numbers, words
from geoadj.report.network.subject import NetworkSubject, small_column
from geoadj.report.records import Json, Records

WORDS = ("east", "north", "up")


def gnss_section(vectors: LocalVectors | None, subject: NetworkSubject, detail: Detail) -> Section:
    title = "GNSS vectors in east, north and up"
    if vectors is None:
        return Section(title, [])
    chosen = detail.choose(np.arange(len(vectors.rows)), np.nan_to_num(np.abs(vectors.w)).max(axis=1))
    rows, names, used = vectors.rows[chosen, 0], subject.network.stations.name, subject.observations
    keys = [subject.place(rows), words("from", names[used.origin[rows]]), words("to", names[used.target[rows]])]
    columns = [
        *(small_column(subject.network.units, word, vectors.residuals[chosen, n]) for n, word in enumerate(WORDS)),
        *(numbers(f"w {word}", vectors.w[chosen, n], 2) for n, word in enumerate(WORDS)),
    ]
    table = Table(keys, columns, "The residuals in the horizon of each vector's end, and the w of an error that way.")
    return Section(title, [table, *detail.omitted(len(chosen), len(vectors.rows), "with the largest |w|")])


def gnss_json(vectors: LocalVectors | None, subject: NetworkSubject) -> Json:
    if vectors is None:
        return {}
    rows, names, used = vectors.rows[:, 0], subject.network.stations.name, subject.observations
    records = Records({"from": names[used.origin[rows]], "to": names[used.target[rows]], "line": used.line[rows]})
    measures = {"sigma": vectors.sigmas, "residual": vectors.residuals, "w": vectors.w, "error": vectors.errors}
    records |= {"observations": subject.numbers(vectors.rows)}
    records |= {key: Records(dict(zip(AXIS_LETTERS, table.T, strict=True))) for key, table in measures.items()}
    return {"gnss_vectors": records}
