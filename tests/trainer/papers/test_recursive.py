import numpy as np

from phasecast_trainer.model_base.interface import PhaseSpace, Window
from phasecast_trainer.papers.recursive import Recursion


def test_the_recursion_feeds_its_own_forecasts_into_the_delay_vector():
    recursion = Recursion(PhaseSpace("c-c", delay=2, dimension=3), horizon=6, low=0.0, range=100.0, change=1.0)
    series = [1.0, 2.0, 4.0, 3.0, 5.0]
    lags = recursion.reads.lags
    window = Window({"delays": np.array([[series[-1 - lag] for lag in lags]])}, lags)
    forecast = recursion.forecast(lambda x: 100 * (x[:, 1:2] - x[:, 2:]), window)
    for _ in range(6):
        series.append(series[-1] + series[-3] - series[-5])
    np.testing.assert_allclose(forecast[0], series[5:])
