"""What `panel serve fitapp` runs, once for each visitor. The process may be serving other apps too."""

from fitapp.views.first_start import page_or_notice

page_or_notice().servable(title="fitapp")
