"""What `panel serve fitapp` runs, once for each visitor."""

from fitapp.views.first_start import page_or_notice
from fitapp.views.kit.tuning import tune_process

tune_process()
page_or_notice().servable(title="fitapp")
