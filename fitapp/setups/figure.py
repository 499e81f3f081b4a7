"""The figure for print. Its bands, log axes and error bars are those of the view."""

from typing import Literal

from pydantic import Field

from fitapp.setups.base import Section

LegendPlace = Literal["auto", "upper left", "upper right", "lower left", "lower right", "below", "none"]


class FigureChoices(Section):
    width: float = Field(default=165.1, ge=40, le=400)  # mm
    height: float = Field(default=121.92, ge=30, le=400)
    font_size: float = Field(default=10, ge=4, le=32)  # pt
    dpi: int = Field(default=300, ge=50, le=600)
    # An empty label leaves the axis its column's name.
    x_label: str = Field(default="", max_length=200)
    y_label: str = Field(default="", max_length=200)
    title: str = Field(default="", max_length=200)
    legend: LegendPlace = "auto"
    residuals: bool = True
    excluded: bool = True  # whether excluded points are drawn, as crosses
