"""The checks that state a network's claims."""

from dataclasses import replace

import numpy as np
import pytest

import neuromorph as nm
from neuromorph.catalogue import near, ordered, within
from neuromorph.support import registry


def test_checks_can_fail():
    assert not within("", [1, np.nan], 0, 2, basis="own").passed
    assert not within("", [], 0, 2, basis="own").passed
    assert not within("", 3, high=2, basis="own").passed
    assert not near("", [1, 2.2], [1, 2], 0.05, basis="own").passed
    assert not ordered("", [3, 2, 2], "falling", basis="own").passed


def at_least_one(value, low=1):
    return within("Size", value, low, basis="published")


@pytest.fixture
def reproduce(cli, monkeypatch):
    entry = registry.load("network", "decision")

    def run(checks, **controls):
        mine = replace(entry, checks=lambda _: checks, controls=controls)
        monkeypatch.setattr(registry, "load", lambda *_: mine)
        code, data, _ = cli("reproduce", "mine", "--controls")
        return code, [check["status"] for check in data["checks"]]

    return run


@pytest.mark.parametrize(
    ("check", "code", "status"),
    [
        (at_least_one(2), 0, "passed"),
        (at_least_one(0), 1, "failed"),
        (at_least_one(0).known_miss("It is too small."), 0, "not reproduced"),
        (at_least_one(2).known_miss("It is too small."), 1, "passed unexpectedly"),
        (at_least_one([0, np.nan]).known_miss("It is too small."), 1, "failed"),
        (at_least_one([]).known_miss("It is too small."), 1, "failed"),
    ],
)
def test_only_a_change_of_status_fails(reproduce, check, code, status):
    assert reproduce([check]) == (code, [status])


def test_a_known_miss_needs_a_reason():
    with pytest.raises(nm.ModelError, match="no reason"):
        at_least_one(0).known_miss(" ")


@pytest.mark.parametrize(
    ("whole", "broken", "status"),
    [
        (at_least_one(2).as_main(), at_least_one(0), "passed"),
        (at_least_one(2).as_main(), at_least_one(2), "failed"),
        (at_least_one(2).as_main(), at_least_one(2, low=3), "failed"),
        (at_least_one(2).as_main(), at_least_one(np.nan), "failed"),
        (at_least_one(2), at_least_one(0), "failed"),
        (at_least_one(0).as_main().known_miss("It is too small."), at_least_one(0), "failed"),
    ],
)
def test_a_control_must_fail_a_main_check_that_the_whole_model_passes(
    reproduce, whole, broken, status
):
    code, statuses = reproduce([whole], broken=lambda _: broken)
    assert (code, statuses[-1]) == (status == "failed", status)


def test_a_misspelt_direction_is_not_taken_as_falling():
    assert not ordered("", [3, 2, 1], "increasing", basis="own").passed
    with pytest.raises(nm.ModelError, match="rising"):
        ordered("", [3, 2, 1], "risign", basis="own")


def test_an_entry_without_checks_fails(reproduce):
    assert reproduce([]) == (1, ["failed"])


def test_a_control_that_raises_costs_no_check(reproduce):
    def broken(quick):
        raise nm.ModelError("It cannot be built.")

    code, statuses = reproduce([at_least_one(2).as_main()], broken=broken)
    assert code != 0
    assert statuses == ["passed", "failed"]
