import base64
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from engine import InputError
from engine.inference import bootstrap
from fitapp.background.visitors import Visitor
from fitapp.files import project
from fitapp.files.export import export
from fitapp.fitting import fit_setup
from fitapp.fitting.analysis import intervals_of
from fitapp.tables.samples import open_sample
from fitapp.views.kit import download
from fitapp.views.results.part import resampling


def begun(monkeypatch, content):
    monkeypatch.setattr(download, "PIECE_BYTES", 10)
    sent, endings = [], []
    file = download.Download(Visitor(), sent.append, "a.csv", content, endings.append)
    file.send_next()
    return file, sent, endings


@pytest.mark.parametrize("sizes", [(), (10,), (10, 10), (3, 0, 35, 1)])
def test_the_pieces_make_the_file_and_only_the_last_names_it(monkeypatch, sizes):
    parts = [bytes(range(size)) for size in sizes]
    file, sent, endings = begun(monkeypatch, lambda _: parts)
    while not endings:
        file.send_next()
    pieces = [base64.b64decode(message["content"]) for message in sent]
    assert b"".join(pieces) == b"".join(parts) and max(map(len, pieces)) <= 10
    assert [message["filename"] for message in sent] == [None] * (len(sent) - 1) + ["a.csv"]


def test_no_more_is_made_than_the_browser_has_asked_for(monkeypatch):
    parts = iter([b"123456"] * 100)
    file, sent, _ = begun(monkeypatch, lambda _: parts)
    file.cancel()
    file.send_next()
    assert len(list(parts)) == 98
    assert sent[1:] == [{"download": file.key, "abandoned": True}]


def test_a_project_that_turns_out_too_large_is_never_saved(monkeypatch):
    work = open_sample("michaelis_menten")
    monkeypatch.setattr(project, "MAX_PROJECT_BYTES", len(project.dump_project(*work)) - 1)
    file, sent, endings = begun(monkeypatch, lambda _: project.project_parts(*work))
    while not endings:
        file.send_next()
    assert "the limit is" in str(endings[0]) and isinstance(endings[0], InputError)
    assert sent[-1]["abandoned"] and not any(message.get("filename") for message in sent)


def test_an_export_uses_the_bootstrap_that_is_under_way(monkeypatch):
    table, setup = open_sample("michaelis_menten")
    setup = setup.changed(report={"intervals": "bootstrap"})
    result = fit_setup(table, setup)
    running, asked, bootstraps, refits = threading.Event(), threading.Event(), [], bootstrap._refits

    def held_back(*arguments):
        bootstraps.append(arguments)
        running.set()
        asked.wait(20)
        return refits(*arguments)

    monkeypatch.setattr(bootstrap, "_refits", held_back)
    with ThreadPoolExecutor(1) as screen:
        shown = screen.submit(resampling(intervals_of, result, setup.report), None, lambda: False)
        running.wait(20)
        content = export("estimates", table, setup, result, cancelled=asked.set)
    assert len(bootstraps) == 1
    assert repr(float(shown.result()["b1"][0])) in content.decode()
