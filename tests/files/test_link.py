import base64
import json
import re
import zlib

import numpy as np
import pytest

from engine import InputError
from fitapp.files.link import pack_link, require_linkable, unpack_link
from fitapp.setups import Setup, Source
from fitapp.table import Table
from fitapp.tables.samples import SAMPLES, open_sample
from fitapp.tables.sources import table_of

TABLE, SETUP = open_sample("chlorine")
GOOD = pack_link(SETUP)


def packed(content):
    text = content if isinstance(content, bytes) else json.dumps(content).encode()
    return "1." + base64.urlsafe_b64encode(zlib.compress(text)).decode()


@pytest.mark.parametrize("name", SAMPLES)
def test_a_link_is_short_and_brings_everything_back(name):
    table, setup = open_sample(name)
    setup = setup.changed(race={"rivals": [{"name": "newton"}]}, view={"tab": "steps"}, excluded=(2,))
    link = pack_link(setup)
    assert re.fullmatch(r"[\w.-]{1,400}", link)
    assert unpack_link(link) == unpack_link(link + ").") == (table, setup)


def test_a_link_simulates_the_same_data():
    source = Source(simulation={"noise": 0.5, "seed": 7})
    require_linkable(table_of(source), source)
    assert unpack_link(pack_link(Setup(source=source))).table.frame.equals(table_of(source).frame)


def test_own_data_has_no_link_even_under_a_sample_name():
    for table, source in ((TABLE, Source()), (Table(TABLE.frame * 2), SETUP.source)):
        with pytest.raises(InputError, match="own or edited data"):
            require_linkable(table, source)


def test_a_setup_too_large_to_unpack_is_not_packed():
    scattered = np.random.default_rng(0).choice(100_000, 5000, replace=False).tolist()
    for excluded in (scattered, [0] * 200_000):
        with pytest.raises(InputError, match="too large for a link"):
            pack_link(SETUP.changed(excluded=excluded))


def test_no_cut_or_slip_opens_as_something_else():
    for place in range(len(GOOD)):
        for link in (GOOD[:place], GOOD[:place] + "A" + GOOD[place + 1 :], GOOD[:place] + GOOD[place + 1 :]):
            try:
                assert unpack_link(link).setup == SETUP
            except InputError as error:
                assert "link" in str(error)


REFUSED = [
    ("", "damaged"),
    ("1.é", "damaged"),
    ("2" + GOOD[1:], "newer fitapp"),
    (GOOD * 100, "too long"),
    (packed(b" " * 3_000_000), "holds too much"),
    (packed(b"[" * 100_000), "damaged"),
    (packed({}), "No data"),
    (packed({"source": {"sample": "../pyproject"}}), "no sample"),
    (packed({"source": {"simulation": {"points": 10**9}}}), "points"),
    (packed({"source": {"sample": "sine"}, "excluded": [99]}), "names a row"),
    (packed({"source": {"sample": "sine"}, "method": {"settings": {"decrease": -1}}}), "settings of lm"),
]


@pytest.mark.parametrize(("link", "said"), REFUSED, ids=[said for _, said in REFUSED])
def test_a_bad_link_is_refused_with_its_cause(link, said):
    with pytest.raises(InputError, match=said):
        unpack_link(link)
