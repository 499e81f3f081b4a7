"""Keeps the player on the step that is being studied, where a new run would send it to the end."""

import param

from fitapp.state import State
from fitapp.views.stage.layers import Layer
from fitapp.views.teaching.step_layer import StepLayer


def keep_player_on_step(state: State, layers: list[Layer]) -> None:
    def studied() -> bool:
        in_tab = state.setup.view.tab == "steps"
        return in_tab or any(layer.on for layer in layers if isinstance(layer, StepLayer))

    was_studied = False

    def changed(*events: param.parameterized.Event) -> None:
        nonlocal was_studied
        names = {event.name for event in events}
        at_end = state.trial >= state.last_trial
        in_lesson = state.setup.teaching.lesson is not None
        newly_studied = studied() and not was_studied
        was_studied = studied()
        if not (studied() or in_lesson):
            state.pause_at = None
        elif newly_studied and at_end and not in_lesson:  # a run's last step is too small to see
            state.pause_at = 1
            state.show_trial(1)
        elif "runs" not in names and ("trial" in names or not (state.solving or in_lesson or at_end)):
            state.pause_at = None if at_end else state.trial

    state.param.watch(changed, ["trial", "runs", "setup"])
    changed()
