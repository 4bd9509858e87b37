import pytest

from benchmarks.faults import Campaign


@pytest.mark.runs
def test_kills_at_random_moments_lose_and_change_nothing(tmp_path):
    campaign = Campaign(tmp_path, seed=0)
    campaign.prunes(1)
    campaign.runs(2)
    assert campaign.hits.total() == 3
