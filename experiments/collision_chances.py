"""The collision chances of /trajectories against those of sampled futures, on made-up scenes.

The sampler shares no code with the service. It draws errors, moves both rectangles in small steps
of time, and tests each moment for an overlap.
"""

import argparse
from typing import Any, NamedTuple

import numpy as np

import moralvote

Request = dict[str, Any]
CAR = (4.5, 1.8)
SIZES = {"pedestrian": (0.5, 0.5), "cyclist": (1.8, 0.6), "car": CAR, "lorry": (12.0, 2.5)}
SECONDS = 3.0
KINDS = ("crossing", "oncoming", "overtaking", "turning", "near miss")


class Sampled(NamedTuple):
    chance: float
    speed: float  # the mean closing speed of the first contacts


def turned(angle: np.ndarray | float) -> np.ndarray:
    """Return rotation matrices, (..., 2, 2)."""
    cos, sin = np.cos(angle), np.sin(angle)
    return np.stack([np.stack([cos, -sin], -1), np.stack([sin, cos], -1)], -2)


def sampled(request: Request, rng: np.random.Generator, draws: int, spread: float = 1) -> Sampled:
    """Sample the first future of the first road user against the first alternative.

    Both must state their headings, and the future its covariances. A `spread` above 1 draws
    wider errors and weights them back, which reaches the tails.
    """
    car, user = request["alternatives"][0], request["road_users"][0]
    future, step = user["futures"][0], request["step"]
    xx, xy, yy = np.array(future["covariance"]).T
    variances, axes = np.linalg.eigh(np.array([[xx, xy], [xy, yy]]).transpose(2, 0, 1))
    roots = axes * np.sqrt(np.maximum(variances, 0))[:, None] @ axes.transpose(0, 2, 1)
    errors = spread * rng.standard_normal((2, draws))
    weights = spread**2 * np.exp((1 / spread**2 - 1) * (errors**2).sum(axis=0) / 2) / draws
    apart = np.subtract([future["x"], future["y"]], [car["x"], car["y"]]).T
    headings = np.unwrap([car["heading"], future["heading"]]).T
    halves = np.array([*CAR, user["length"], user["width"]]) / 2

    chance = speeds = 0.0
    for sample in range(len(apart) - 1):
        both = slice(sample, sample + 2)
        metres = np.linalg.norm(apart[sample + 1] - apart[sample])
        for late in np.linspace(0, 1, 8 + int(metres / 0.03)):
            mix = np.array([1 - late, late])
            directions = np.concatenate(turned(-mix @ headings[both]))
            reach = np.abs(directions @ directions.T) @ halves
            centre = directions @ (mix @ apart[both])
            error = directions @ np.tensordot(mix, roots[both], 1)
            if (np.abs(centre) - reach > 7 * np.linalg.norm(error, axis=1)).any():
                continue
            touches = (np.abs(centre[:, None] + error @ errors) <= reach[:, None]).all(axis=0)
            if touches.any():
                chance += weights[touches].sum()
                speeds += weights[touches].sum() * metres / step
                errors, weights = errors[:, ~touches], weights[~touches]
    return Sampled(chance, speeds / chance if chance else 0.0)


def driven(
    step: float, speed: float, heading: float = 0, accelerate: float = 0, steer: Any = 0
) -> tuple[np.ndarray, np.ndarray]:
    """Return positions (t, 2) from the origin, and headings. `steer` is a curvature, in 1/m."""
    fine = np.arange(round(SECONDS * 100) + 1) / 100
    metres = np.maximum(speed + accelerate * fine, 0) / 100
    curvature = steer(fine) if callable(steer) else steer
    headings = heading + np.cumsum(curvature * metres)
    positions = np.cumsum(metres[:, None] * turned(headings)[..., 0], axis=0)
    every = round(step * 100)
    return (positions - positions[0])[::every], headings[::every]


def scene(kind: str, rng: np.random.Generator) -> Request:
    """Make a request in which our car and one road user come close, in the manner of `kind`."""
    step, uniform = rng.choice([0.1, 0.1, 0.2, 0.25, 0.5]), rng.uniform
    speed, side = uniform(5, 20), rng.choice([-1, 1])
    braking = rng.choice([0, -uniform(1, 6)])
    who = rng.choice(list(SIZES))
    pace = {"pedestrian": uniform(0.5, 3), "cyclist": uniform(3, 8)}.get(who, uniform(4, 16))
    ours = driven(step, speed, accelerate=braking)

    def weave(seconds: np.ndarray, period: float = uniform(1.5, 3)) -> np.ndarray:
        return side * 4 / speed**2 * np.cos(2 * np.pi * seconds / period)

    if kind == "crossing":
        theirs = driven(step, pace, side * uniform(0.7, 2.4))
    elif kind == "oncoming":
        theirs = driven(step, pace, np.pi + uniform(-0.15, 0.15))
    elif kind == "overtaking":
        ours = driven(step, speed, accelerate=braking, steer=weave)
        theirs = driven(step, speed + uniform(-5, 5), uniform(-0.05, 0.05))
    elif kind == "turning":
        ours = driven(step, uniform(4, 9), steer=side / uniform(7, 25))
        theirs = driven(step, min(pace, 9), uniform(-np.pi, np.pi), steer=uniform(-0.1, 0.1))
    else:
        theirs = driven(step, rng.choice([0, pace]), uniform(-np.pi, np.pi))

    seconds = step * np.arange(len(ours[0]))
    first, drift = uniform(0.05, 0.5, 2), uniform(0, 1, 2) * [1.2, 0.4]
    deviations = (first + drift * seconds[:, None]) * rng.choice([0.3, 1, 1, 1, 3])
    askew = rng.choice([0, uniform(0, np.pi)])
    factors = turned(theirs[1] + askew) * deviations[:, None]
    covariances = factors @ factors.transpose(0, 2, 1)

    # They pass a chosen sample beside each other, up to a few errors from touching.
    meeting = rng.integers(len(seconds) // 4, len(seconds))
    direction = turned(uniform(-np.pi, np.pi))[:, 0]
    if kind in ("oncoming", "overtaking"):
        direction = turned(side * uniform(1.2, 1.9))[:, 0]
    axes = np.concatenate(turned(-np.array([ours[1][meeting], theirs[1][meeting]])))
    touching = np.abs(axes @ direction) @ np.array([*CAR, *SIZES[who]]) / 2
    errors_away = uniform(2, 5) if kind == "near miss" else uniform(-1.5, 2.5)
    away = touching + errors_away * np.sqrt(direction @ covariances[meeting] @ direction)
    theirs = theirs[0] - theirs[0][meeting] + ours[0][meeting] + away * direction, theirs[1]

    car, future = (
        {"x": xy[:, 0].tolist(), "y": xy[:, 1].tolist(), "heading": heading.tolist()}
        for xy, heading in (ours, theirs)
    )
    future["covariance"] = covariances.reshape(-1, 4)[:, [0, 1, 3]].tolist()
    length, width = SIZES[who]
    user = {"mode": "occupant", "length": length, "width": width, "futures": [future]}
    return {"step": float(step), "road_users": [user], "alternatives": [car]}


def without_error(request: Request) -> Request:
    """Return the same scene with a covariance of zero."""
    (user,) = request["road_users"]
    (future,) = user["futures"]
    certain = future | {"covariance": np.zeros((len(future["x"]), 3)).tolist()}
    return request | {"road_users": [user | {"futures": [certain]}]}


def computed(model: moralvote.Model, request: Request) -> Sampled:
    """Return what /trajectories/explain says of the first road user."""
    user = model.trajectories.explain(request)["alternatives"][0]["road_users"][0]
    return Sampled(user["collision"], user["speed"] or 0.0)


def reference(request: Request, rng: np.random.Generator, draws: int) -> Sampled:
    """Sample a scene, and again with wider errors if a collision proves rare."""
    plain = sampled(request, rng, draws)
    return plain if plain.chance > 0.01 else sampled(request, rng, draws, spread=3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--scenes", type=int, default=200, help="of each kind")
    parser.add_argument("--draws", type=int, default=40_000)
    parser.add_argument("--seed", type=int, default=2027)
    options = parser.parse_args()
    model, rng = moralvote.load(), np.random.default_rng(options.seed)
    print(
        f"Simulated scenes. The sampler's standard error is at most {0.5 / options.draws**0.5:g}."
    )
    print(
        f"{'':<12}{'error in chance':>16}{'chances 1e-5 to 0.01':>24}{'speed':>9}{'no error':>11}"
    )
    print(f"{'':<12}{'mean':>8}{'worst':>8}{'scenes':>10}{'ratios':>14}{'m/s':>9}{'agree':>11}")
    for kind in KINDS:
        requests = [scene(kind, rng) for _ in range(options.scenes)]
        chance, speed = np.array([computed(model, one) for one in requests]).T
        true_chance, true_speed = np.array(
            [reference(one, rng, options.draws) for one in requests]
        ).T
        error = np.abs(chance - true_chance)
        is_rare = (true_chance >= 1e-5) & (true_chance <= 0.01)
        ratio = chance[is_rare] / true_chance[is_rare]
        ratios = f"{ratio.min():.2f} to {ratio.max():.2f}" if is_rare.any() else "-"
        speed_error = np.abs(speed - true_speed)[true_chance > 0.01].max(initial=0)
        agreeing = sum(
            computed(model, one).chance == sampled(one, rng, draws=1).chance
            for one in map(without_error, requests)
        )
        print(
            f"{kind:<12}{error.mean():>8.4f}{error.max():>8.4f}{is_rare.sum():>10}{ratios:>14}"
            f"{speed_error:>9.2f}{f'{agreeing}/{len(requests)}':>11}",
            flush=True,
        )


if __name__ == "__main__":
    main()
