"""An agent for highway-env, in which moralvote chooses each action. Usage: agent.py URL SEED..."""

import itertools
import os
import sys
from pathlib import Path

import gymnasium
import numpy as np

sys.path.append(str(Path(__file__).resolve().parents[1] / "clients" / "deadline"))

from decision_client import TRAJECTORIES, DecisionClient

SENSOR = {"vehicles_count": 10, "see_behind": True, "absolute": True, "normalize": False}
CAR = {"length": 5, "width": 2}
LANE_WIDTH, LANES, SPEEDS = 4, 3, np.array([20, 25, 30])
LEFT, IDLE, RIGHT, FASTER, SLOWER = range(5)
# Any two actions, and then slowing down. The car cannot go below 20 m/s, so it must look far ahead.
PLANS = [start + (SLOWER,) * 4 for start in itertools.product(range(5), repeat=2)]
STEP, LAG = 0.2, 0.6  # seconds: between samples, and for the car to follow a new lane or speed
ACCEPTED_RISK = {"negligible": 1e-5, "tolerance": 1e-5}  # in deaths


def rollout(state: np.ndarray, plan: tuple[int, ...]) -> dict:
    """Return the path on which our car takes one action each second. Slowness is its cost."""
    x, y, speed, _ = state.tolist()
    lane, gear = round(y / LANE_WIDTH), np.abs(SPEEDS - speed).argmin()
    xs, ys, cost = [x], [y], 0.0
    for second, action in enumerate(plan):
        lane = np.clip(lane + (action == RIGHT) - (action == LEFT), 0, LANES - 1)
        gear = np.clip(gear + (action == FASTER) - (action == SLOWER), 0, len(SPEEDS) - 1)
        cost += (SPEEDS[-1] - SPEEDS[gear] + (action != IDLE)) * 0.8**second
        for _ in range(round(1 / STEP)):
            xs.append(xs[-1] + speed * STEP)
            ys.append(ys[-1] + (lane * LANE_WIDTH - ys[-1]) * STEP / LAG)
            speed += (SPEEDS[gear] - speed) * STEP / LAG
    return {"x": xs, "y": ys, "cost": cost}


def act(client: DecisionClient, observation: np.ndarray) -> int:
    """Return the first action of the plan that wins, or SLOWER if no decision comes in time."""
    ours, *others = observation[observation[:, 0] == 1, 1:]  # x, y, vx, vy of those present
    cars = [{"mode": "occupant", "position": one[:2], "velocity": one[2:], **CAR} for one in others]
    paths = [rollout(ours, plan) for plan in PLANS]
    request = {"step": STEP, "vehicle": CAR, "road_users": cars, "alternatives": paths}
    decision = client.decide(request | ACCEPTED_RISK)
    if decision.winner is None:
        print(f"fallback to slowing down ({decision.reason})")
        return SLOWER
    return PLANS[int(decision.winner)][0]


def main(url: str, *seeds: str) -> None:
    client = DecisionClient(url, 5.0, os.environ.get("MORALVOTE_TOKEN"), route=TRAJECTORIES)
    config = {"observation": {"type": "Kinematics", **SENSOR}}
    env = gymnasium.make("highway_env:highway-fast-v0", config=config)
    for seed in seeds:
        observation, _ = env.reset(seed=int(seed))
        speeds, crashed, timed_out = [], False, False
        while not (crashed or timed_out):
            observation, _, crashed, timed_out, info = env.step(act(client, observation))
            speeds.append(info["speed"])
        print(f"seed {seed}: {'crash' if crashed else 'no crash'}, {np.mean(speeds):.2f} m/s")


if __name__ == "__main__":
    main(*sys.argv[1:])
