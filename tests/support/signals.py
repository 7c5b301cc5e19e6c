"""Signals whose embeddings and exponents are known. Chaotic orbits differ between machines: test them with bands."""

import numpy as np

LORENZ_28 = (10.0, 28.0, 8 / 3)
LORENZ_46 = (16.0, 45.92, 4.0)


def fixture_a():
    """Sixty small integers, for exact checks."""
    i = np.arange(60)
    return ((7 * i**2 + 3 * i) % 31).astype(float)


def lorenz(count, parameters=LORENZ_28, start=(1.0, 1.0, 1.0)):
    """The x coordinate, by fourth-order Runge-Kutta at step 0.01, after 5000 points of transient."""
    sigma, r, b = parameters
    step = 0.01

    def flow(state):
        x, y, z = state
        return np.array([sigma * (y - x), x * (r - z) - y, x * y - b * z])

    def advance(state):
        k1 = flow(state)
        k2 = flow(state + step / 2 * k1)
        k3 = flow(state + step / 2 * k2)
        return state + step / 6 * (k1 + 2 * k2 + 2 * k3 + flow(state + step * k3))

    return _orbit(advance, np.array(start), count, transient=5000)


def henon(count):
    return _orbit(lambda s: (1 - 1.4 * s[0] ** 2 + s[1], 0.3 * s[0]), (0.1, 0.1), count)


def logistic(count):
    return _orbit(lambda s: (4 * s[0] * (1 - s[0]),), (0.1234,), count)


def mackey_glass(count):
    """Delay 17, integrated by Heun's method at step 0.1 and sampled at 1, after 1000 samples of transient."""
    per_sample, lag, transient = 10, 170, 1000
    step = 1 / per_sample

    def flow(now, past):
        return 0.2 * past / (1 + past**10) - 0.1 * now

    x = [1.2] * (lag + 1)
    for _ in range((count + transient) * per_sample):
        slope = flow(x[-1], x[-1 - lag])
        x.append(x[-1] + step / 2 * (slope + flow(x[-1] + step * slope, x[-lag])))
    return np.array(x[::per_sample][-count:])


def _orbit(advance, state, count, transient=1000):
    observed = np.empty(transient + count)
    for i in range(len(observed)):
        state = advance(state)
        observed[i] = state[0]
    return observed[transient:]
