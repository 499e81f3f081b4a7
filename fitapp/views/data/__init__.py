"""The sidebar's first section and the Data tab."""

from fitapp.views.data.section import DataSection
from fitapp.views.data.tab import DataTab

__all__ = ["DataSection", "DataTab"]
