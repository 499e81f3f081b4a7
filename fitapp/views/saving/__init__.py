"""Projects, exports, links, and the work that the browser keeps."""

from fitapp.views.saving.autosave import Autosave
from fitapp.views.saving.figure import FigureTab
from fitapp.views.saving.files import FileMenus
from fitapp.views.saving.link import LinkMenu

__all__ = ["Autosave", "FigureTab", "FileMenus", "LinkMenu"]
