from typing import Any

from benchopt import BasePlot

from tightgap.benchmark import curves
from tightgap.benchmark.dashboard import analysed, instances


def _drawn_as_images(df: Any) -> list[str]:
    every = instances(df)
    return [i for i in every if curves.pictures(analysed(df), i)[0]["style"] == "image"] or every


class Plot(BasePlot):
    """Brain slices and matrices against the truth."""

    name = "Slices"
    type = "image"
    options = {"instance": _drawn_as_images}

    def plot(self, df: Any, instance: str) -> list[dict[str, Any]]:
        images = curves.images(analysed(df), instance)
        return [{"image": pixels, "label": label} for label, pixels in images.items()]

    def get_metadata(self, df: Any, instance: str) -> dict[str, Any]:
        return {"title": instance, "ncols": 4}
