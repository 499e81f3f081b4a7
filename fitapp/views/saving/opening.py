"""Replaces the present work with a project's, or with the default view."""

from fitapp.background.jobs import Job
from fitapp.files.project import Project, load_project
from fitapp.state import State
from fitapp.tables.samples import open_comparison


def open_project(state: State, job: Job, name: str, content: bytes) -> None:
    """Undo brings the earlier work back. A file that is refused changes nothing but the notice."""

    def take(project: Project) -> None:
        state.notice = ""
        state.apply(project.setup, project.table)

    job.start(
        lambda _task: load_project(content, name),
        take,
        lambda error: state.param.update(notice=f"{error} Your work is as it was."),
    )


def start_afresh(state: State) -> None:
    table, setup = open_comparison()
    state.apply(setup, table)
    state.notice = "Started afresh. Undo brings the earlier work back."
