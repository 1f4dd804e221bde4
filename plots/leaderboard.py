from typing import Any

from benchopt import BasePlot

from tightgap.benchmark import rankings
from tightgap.benchmark.dashboard import analysed, families, table_metadata, table_rows


class Plot(BasePlot):
    """Places, speed-ups and mean ranks over all the datasets of one kind of problem."""

    name = "Leaderboard"
    type = "table"
    options = {"problem": families}

    def plot(self, df: Any, problem: str) -> list[list[Any]]:
        return table_rows(rankings.leaderboard(analysed(df), problem))

    def get_metadata(self, df: Any, problem: str) -> dict[str, Any]:
        title = f"{problem}: {rankings.verdict(analysed(df), problem)}"
        return table_metadata(title, rankings.leaderboard(analysed(df), problem))
