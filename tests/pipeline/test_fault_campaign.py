from benchmarks.faults import campaign


def test_kills_at_random_moments_lose_and_change_nothing(tmp_path):
    assert campaign(tmp_path, kills=3, seed=2, drops=2).total() == 3
