"""What a result with adjusted stations can be written as, besides its report."""

from collections.abc import Sequence

from geoadj.adjustment.solution import Solution
from geoadj.api.result_base import Outcome, Writers
from geoadj.report.exports import export_warnings, export_writers


class Exported(Outcome):
    _solution: Solution

    def _writers(self) -> Writers:
        return {**super()._writers(), **export_writers(self._solution)}

    def _losses(self, suffix: str) -> Sequence[str]:
        return [*super()._losses(suffix), *export_warnings(self._solution, suffix)]
