"""Views that show how a method works: the inside of a step, its geometry, and the lessons."""

from fitapp.views.stage.layers import Layer
from fitapp.views.teaching.bookmark import keep_player_on_step
from fitapp.views.teaching.damping import DampingCurve
from fitapp.views.teaching.data_layers import DampedModel, LinearPrediction, ResidualSticks
from fitapp.views.teaching.hidden_states import HiddenStates
from fitapp.views.teaching.lesson_navigator import LessonNavigator
from fitapp.views.teaching.lesson_views import LessonCard, LessonMenu
from fitapp.views.teaching.linearised import LinearisedTab
from fitapp.views.teaching.steps import StepsTab
from fitapp.views.teaching.surface_3d import Surface3DView
from fitapp.views.teaching.surface_layers import LineSearch, QuadraticModel, StepArrows
from fitapp.views.teaching.trust_region import TrustRegion
from fitapp.views.teaching.truth import TruthMark

DATA_LAYERS: list[type[Layer]] = [HiddenStates, ResidualSticks, LinearPrediction, DampedModel]
SURFACE_LAYERS: list[type[Layer]] = [QuadraticModel, StepArrows, DampingCurve, TrustRegion, LineSearch]

__all__ = [
    "DATA_LAYERS",
    "SURFACE_LAYERS",
    "LessonCard",
    "LessonMenu",
    "LessonNavigator",
    "LinearisedTab",
    "StepsTab",
    "Surface3DView",
    "TruthMark",
    "keep_player_on_step",
]
