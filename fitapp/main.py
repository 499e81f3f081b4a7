"""What `panel serve fitapp` runs, once for each visitor."""

from fitapp.views.page import build_page

build_page().servable(title="fitapp")
