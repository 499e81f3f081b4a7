"""What `panel serve fitapp` runs, once for each visitor."""

from fitapp.background.ending import end_promptly
from fitapp.views.first_start import page_or_notice
from fitapp.views.kit.tuning import tune_process

tune_process()
end_promptly()
page_or_notice().servable(title="fitapp")
