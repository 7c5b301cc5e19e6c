"""Simulated weather to go with a history."""

import json
from dataclasses import replace

import numpy as np

from phasecast_edge.grid import iso
from phasecast_trainer.demo.feeder import simulate_feeder


def with_simulated_weather(history):
    """A daily swing on a slow wander, and a humidity that mirrors it."""
    wander = np.random.default_rng(0).normal(0, (history.interval / 10_000) ** 0.5, len(history.load)).cumsum()
    temperature = 12 + wander - 5 * np.cos(2 * np.pi * history.times / 86400)
    humidity = np.clip(90 - 2 * temperature, 5, 100)
    return replace(history, weather={"temperature": temperature.round(1), "humidity": humidity.round()})


def sunny_feeder(days, interval=3600):
    """A history whose PV follows each day's random cloud, and the radiation."""
    random, start = np.random.default_rng(0), 1_780_272_000
    times = start + interval * np.arange(days * 86400 // interval)
    clear = 800 * np.maximum(-np.cos(2 * np.pi * times / 86400), 0)
    radiation = (clear * random.uniform(0.1, 1, days).repeat(86400 // interval)).round()
    load = (6 - radiation / 200 + random.normal(0, 0.05, len(times))).round(3)
    return replace(simulate_feeder(1, interval=interval), start=start, load=load), radiation


def plain_forecast(start, hours, temperature=10.0, **keys):
    """The plain JSON, hourly from `start`."""
    points = [{"time": iso(start + hour * 3600), "temperature": temperature} for hour in range(hours + 1)]
    return json.dumps({"points": points, **keys})
