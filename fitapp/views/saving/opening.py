"""Replaces the present work with a project's."""

from fitapp.files.project import Project, load_project
from fitapp.jobs import Job
from fitapp.state import State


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
