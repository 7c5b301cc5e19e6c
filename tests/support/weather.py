"""Simulated weather to go with a history."""

from dataclasses import replace

import numpy as np


def with_simulated_weather(history):
    """A daily swing on a slow wander, and a humidity that mirrors it."""
    wander = np.random.default_rng(0).normal(0, (history.interval / 10_000) ** 0.5, len(history.load)).cumsum()
    temperature = 12 + wander - 5 * np.cos(2 * np.pi * history.times / 86400)
    humidity = np.clip(90 - 2 * temperature, 5, 100)
    return replace(history, weather={"temperature": temperature.round(1), "humidity": humidity.round()})
