"""What a fit reports: the Result and Compare tabs, and their drawings on the two plots."""

from fitapp.views.results.compare import CompareTab
from fitapp.views.results.data_layers import ConfidenceBand, KeptCurves, PredictionBand
from fitapp.views.results.region_layer import JointRegion
from fitapp.views.results.tab import ResultTab
from fitapp.views.stage.layers import Layer

__all__ = ["DATA_LAYERS", "SURFACE_LAYERS", "CompareTab", "ResultTab"]

DATA_LAYERS: list[type[Layer]] = [ConfidenceBand, PredictionBand, KeptCurves]
SURFACE_LAYERS: list[type[Layer]] = [JointRegion]
