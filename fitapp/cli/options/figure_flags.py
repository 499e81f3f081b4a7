"""Reads the options of the exported figure."""

import re
from typing import Any, get_args

from engine import checks
from engine.errors import InputError
from fitapp.cli.options import values
from fitapp.cli.options.flags import FigureFlags
from fitapp.fitting.analysis import CONFIDENCE_BAND, PREDICTION_BAND
from fitapp.pictures.means import POINT_STYLES
from fitapp.setups import View
from fitapp.setups.figure import FigureChoices, LegendPlace

_BANDS = {"confidence": CONFIDENCE_BAND, "prediction": PREDICTION_BAND, "none": None}


def figure_changes(flags: FigureFlags, saved: View) -> dict[str, dict[str, Any]]:
    """For the set-up's `figure` and `view`."""
    figure = {name: getattr(flags, name, None) for name in FigureChoices.model_fields}
    view: dict[str, Any] = {"log_x": flags.log_x, "log_y": flags.log_y}
    if flags.size is not None:
        sides = re.split("[x×]", flags.size.lower().removesuffix("mm"))
        if len(sides) != 2:
            raise InputError(f"In --size, {checks.shown(flags.size)} is not a size. Write one such as 85x65.")
        figure["width"], figure["height"] = (values.number(side, "--size") for side in sides)
    if flags.legend is not None:
        place = flags.legend.lower().replace("-", " ")
        figure["legend"] = checks.choice(place, "place for the legend", get_args(LegendPlace), "method")
    if flags.points is not None:
        view["points"] = checks.choice(flags.points.lower(), "kind of points", POINT_STYLES, "method")
    if flags.bands:
        wanted = (_BANDS[checks.choice(kind, "band", _BANDS, "method")] for kind in values.items(flags.bands))
        view["layers"] = (
            *(name for name in saved.layers if name not in _BANDS.values()),
            *filter(None, wanted),
        )
    return {
        section: {name: value for name, value in fields.items() if value is not None}
        for section, fields in (("figure", figure), ("view", view))
    }
