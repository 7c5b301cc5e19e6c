"""Simulated weather to go with a history."""

import json
from dataclasses import replace

import numpy as np

from phasecast_edge.grid import iso


def with_simulated_weather(history):
    """A daily swing on a slow wander, and a humidity that mirrors it."""
    wander = np.random.default_rng(0).normal(0, (history.interval / 10_000) ** 0.5, len(history.load)).cumsum()
    temperature = 12 + wander - 5 * np.cos(2 * np.pi * history.times / 86400)
    humidity = np.clip(90 - 2 * temperature, 5, 100)
    return replace(history, weather={"temperature": temperature.round(1), "humidity": humidity.round()})


def plain_forecast(start, hours, temperature=10.0, **keys):
    """The plain JSON, hourly from `start`."""
    points = [{"time": iso(start + hour * 3600), "temperature": temperature} for hour in range(hours + 1)]
    return json.dumps({"points": points, **keys})
