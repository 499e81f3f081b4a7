import numpy as np
from bokeh.document import Document
from bokeh.io.doc import patch_curdoc

import engine
from engine.inference.diagnostics.diagnose import diagnose
from fitapp.views.results.residual_plots import residual_plots


def test_drawing_in_a_worker_leaves_the_document_of_the_visitor_being_served_alone():
    x = np.arange(1.0, 9)
    result = engine.fit("y = a + b*x", {"x": x, "y": x + 0.1 * (-1) ** x})
    served = Document(theme="caliber")
    theme = served.theme
    with patch_curdoc(served):
        plots = residual_plots(result.problem, diagnose(result), x, "x", log_x=False)
    assert len(plots.children) == 3
    assert served.theme is theme and not served.session_destroyed_callbacks
