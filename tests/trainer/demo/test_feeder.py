import numpy as np

from phasecast_trainer.demo.feeder import simulate_feeder


def test_a_seed_fixes_the_history_whatever_its_length():
    assert np.array_equal(simulate_feeder(3).load, simulate_feeder(9).load[: 3 * 96])
    assert not np.array_equal(simulate_feeder(3).load, simulate_feeder(3, seed=1).load)


def test_it_has_two_peaks_reverse_flow_clouds_and_weekends():
    weeks = simulate_feeder(56, interval=3600).load.reshape(8, 7, 24)
    night, morning, noon, evening = (weeks[:, :, hour - 1] for hour in (3, 7, 12, 19))
    assert noon.mean() < 0 < night.mean() < morning.mean() < evening.mean()
    assert noon.std() > 3 * night.std()
    assert morning[:, 5:].max() < morning[:, :5].min()
