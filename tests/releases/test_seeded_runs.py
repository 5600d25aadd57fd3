"""A seed gives the run that it gave in the release that recorded it."""

import pytest

from tests.releases.record import recorded
from tests.releases.setups import SETUPS, observe

RECORDED = recorded()


@pytest.mark.parametrize("name", RECORDED)
def test_a_seed_gives_the_released_run(name):
    assert observe(name) == pytest.approx(RECORDED[name], rel=1e-10, abs=0)


def test_every_setup_is_recorded():
    assert RECORDED.keys() == SETUPS.keys()
