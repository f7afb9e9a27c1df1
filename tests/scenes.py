"""Small scenes for the tests of /trajectories/*."""

import numpy as np

import moralvote

MODEL = moralvote.load()


def drive(speed=10.0, *, step=0.1, seconds=3.0, braking=0.0, start=0j, heading=0.0, **more):
    """A straight path that slows down to a standstill. A negative speed reverses."""
    times = step * np.arange(round(seconds / step) + 1)
    if braking:
        times = np.minimum(times, speed / braking)
    points = start + (speed * times - braking * times**2 / 2) * np.exp(1j * heading)
    return {"x": points.real.tolist(), "y": points.imag.tolist(), **more}


def certain(path, **fields):
    """A road user who follows this path with no error."""
    return {"futures": [path | {"covariance": [[0, 0, 0]] * len(path["x"])}], **fields}


def wall(x, length=20.0, y=0.0, **fields):
    """A wall of no thickness across the x axis."""
    return {"position": [x, y], "heading": np.pi / 2, "length": length, "width": 0, **fields}


def risks(path, *road_users, step=0.1, **fields):
    """What this path risks for each road user, and then for each passenger."""
    request = {"step": step, "road_users": road_users, "alternatives": [path], **fields}
    return MODEL.trajectories.explain(request)["alternatives"][0]["road_users"]
