"""A quick set of the campaign's seeds. `python -m tests.solver.campaign FIRST LAST` runs more."""

import pytest

from . import campaign

EXACT = [*range(12), *range(13, 20), 21, 22, 23]
ROUNDED = [2, 4, 5, 6, 8, 11, 88]


@pytest.mark.parametrize("seed", EXACT)
def test_networks_as_drawn_are_right(seed):
    kind, details = campaign.verdict(seed, rounded=False)
    assert kind == "right", details


@pytest.mark.parametrize("seed", ROUNDED)
def test_networks_as_typed_are_right_or_warn_truthfully(seed):
    kind, details = campaign.verdict(seed, rounded=True)
    assert kind in ("right", "warned"), details


@pytest.mark.parametrize("value, kind", [(1, "right"), (1 + 1e-5, "quietly wrong")])
def test_the_campaign_sees_a_quiet_error(monkeypatch, value, kind):
    def family(rng, typed):
        return campaign.short_contacts(rng, typed)._replace(value=value)

    monkeypatch.setattr(campaign, "FAMILIES", [family])
    assert campaign.verdict(4, rounded=False)[0] == kind
