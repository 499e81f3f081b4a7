"""Captions and colours, the same on screen and in exports. The colours are Okabe and Ito's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from fitapp.setups import MethodChoice

INK = "#1c2733"
MUTED = "#6b7785"
START_COLOUR = "#ffd21f"  # of every ◆ that moves the start
GROUP_COLOURS = (
    *("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"),
    *("#332288", "#882255", "#999933", "#44aa99", "#661100", "#555555"),
)
# From low SSE to high: quiet and light, so that every method's colour stands out.
SURFACE_COLOURS = ("#fffbe6", "#dfe9d5", "#b3cbc9", "#93a7bb", "#7c839f")
GROUP_MARKERS = ("circle", "square", "triangle", "diamond", "inverted_triangle")


@dataclass(frozen=True)
class MethodStyle:
    title: str
    short: str
    colour: str
    dash: tuple[int, ...]
    summary: str


METHOD_STYLES = {
    "gn": MethodStyle(
        "Gauss-Newton", "GN", "#d55e00", (), "Always takes the full step of the linearised model."
    ),
    "damped-gn": MethodStyle(
        "Damped Gauss-Newton",
        "Damped GN",
        "#009e73",
        (3, 3),
        "The Gauss-Newton direction, with a shorter step.",
    ),
    "lm": MethodStyle(
        "Levenberg-Marquardt", "LM", "#0072b2", (10, 3), "Bends the step downhill until SSE falls."
    ),
    "geodesic-lm": MethodStyle(
        "Geodesic LM", "Geodesic LM", "#882255", (10, 3, 2, 3), "LM with steps that curve along a valley."
    ),
    "dogleg": MethodStyle(
        "Dogleg",
        "Dogleg",
        "#56b4e9",
        (7, 3, 1, 3),
        "The best step within a trust region that grows and shrinks.",
    ),
    "newton": MethodStyle(
        "Newton", "Newton", "#cc79a7", (6, 6), "Always takes the step of the full Hessian."
    ),
    "steepest-descent": MethodStyle(
        "Steepest descent",
        "Steepest descent",
        "#e69f00",
        (2, 5),
        "Straight downhill, halving the step until SSE falls.",
    ),
    "sqp": MethodStyle(
        "SQP", "SQP", "#332288", (12, 3, 2, 3, 2, 3), "Quadratic programmes with a learnt curvature."
    ),
    "auto": MethodStyle(
        "Automatic", "Auto", "#000000", (16, 4), "Geodesic LM, with a search for a better start if it fails."
    ),
}
_REPEAT_DASHES = ((2, 6), (14, 8), (7, 4, 1, 4))


def group_colour(group: int) -> str:
    return GROUP_COLOURS[group % len(GROUP_COLOURS)]


def group_marker(group: int) -> str:
    return GROUP_MARKERS[group % len(GROUP_MARKERS)]


def race_styles(choices: Sequence[MethodChoice]) -> list[MethodStyle]:
    """A method that runs twice keeps its colour, and is told apart by its dash and caption."""
    styles = []
    for place, choice in enumerate(choices):
        style = METHOD_STYLES[choice.name]
        names = [other.name for other in choices]
        if names.count(choice.name) > 1:
            settings = ", ".join(
                f"{name.replace('_', ' ')} {value}" for name, value in choice.settings.items()
            )
            earlier = names[:place].count(choice.name)
            dash = _REPEAT_DASHES[(earlier - 1) % len(_REPEAT_DASHES)] if earlier else style.dash
            style = replace(style, short=f"{style.short} ({settings or 'defaults'})", dash=dash)
        styles.append(style)
    return styles
