import itertools

import pytest

from engine.errors import InputError
from fitapp.setups import MethodChoice, Setup
from fitapp.state.race_edits import (
    distinct_method,
    mapped_methods,
    raced_methods,
    with_method_played,
    with_race,
)

GN, DAMPED, LM, NEWTON = (MethodChoice(name=name) for name in ("gn", "damped-gn", "lm", "newton"))
SLOW = MethodChoice(name="damped-gn", settings={"fraction": 0.01})


@pytest.mark.parametrize(
    ("race", "maps"),
    [
        ((LM,), (LM,)),
        ((LM, GN), (GN, LM)),
        ((SLOW, DAMPED), (DAMPED, SLOW)),
        ((NEWTON, LM, LM, GN, DAMPED), (GN, LM, NEWTON)),
    ],
)
def test_the_maps_follow_the_race_and_stay_put_when_one_is_clicked(race, maps):
    setup = with_race(Setup(), race)
    assert mapped_methods(setup) == maps
    for clicks in itertools.permutations(maps):
        played = setup
        for choice in clicks:
            played = with_method_played(played, choice)
            assert (played.method, mapped_methods(played)) == (choice, maps)
            assert sorted(map(repr, raced_methods(played))) == sorted(map(repr, race))


def test_a_new_race_takes_the_maps_back_but_a_pin_does_not():
    setup = Setup().changed(view={"starts": {"mapped": (NEWTON,)}})
    assert mapped_methods(with_race(setup, raced_methods(setup), ({"a": 1},))) == (NEWTON,)
    assert mapped_methods(with_race(setup, (LM, GN))) == (GN, LM)


def test_a_second_copy_of_a_method_starts_with_other_settings():
    assert distinct_method("lm", (GN,)) == LM
    assert distinct_method("lm", (GN, LM)).settings


def test_a_race_that_is_too_large_is_refused_but_can_always_shrink():
    pins = tuple({"a": float(number)} for number in range(12))
    with pytest.raises(InputError, match="at most 24 runs"):
        with_race(Setup(), (GN, LM), pins)
    oversized = Setup().changed(race={"rivals": (GN, DAMPED), "pinned": pins})
    assert raced_methods(with_race(oversized, (GN, LM))) == (GN, LM)
