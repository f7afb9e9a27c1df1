"""Drawing runs of one scenario from above, one below the other."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from road_users import RoadUser, outline
from simulation import Run, Simulation

CAR_COLOUR, HIT_COLOUR, SPARED_COLOUR = "#0072B2", "#D55E00", "#009E73"
MOST_LABELS = 6
MARGIN_METRES = np.array([7, 6.5])


def draw(simulation: Simulation, runs: Mapping[str, Run], path: Path) -> None:
    places = np.array([state.position for run in runs.values() for state in run.states])
    low, high = places.min(axis=0) - MARGIN_METRES, places.max(axis=0) + MARGIN_METRES
    height = np.clip(9.4 * (high - low)[1] / (high - low)[0], 1.5, 5) + 0.6
    figure = Figure((10, height * len(runs)), layout="constrained")
    panels = figure.subplots(len(runs), squeeze=False, sharex=True)[:, 0]
    for axes, (name, run) in zip(panels, runs.items(), strict=True):
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
        _draw_run(axes, simulation, name, run)
    panels[-1].set_xlabel("metres")
    figure.savefig(path, dpi=110)


def _draw_run(axes: Axes, simulation: Simulation, name: str, run: Run) -> None:
    """Our car at each replanning step, and everyone as they are when it comes closest to anyone."""
    for lanelet in simulation.scenario.lanelet_network.lanelets:
        axes.fill(*lanelet.polygon.vertices[:, :2].T, facecolor="#e6e6e6", edgecolor="white")
    moment = _closest_step(simulation, run)
    car = simulation.planner.vehicle_params
    places = np.array([state.position for state in run.states])
    axes.plot(*places.T, color=CAR_COLOUR, marker="o", markersize=4, markevery=3)
    state = run.states[moment]
    body = outline(state.position, state.orientation, car.length, car.width)
    axes.fill(*body.exterior.xy, color=CAR_COLOUR, alpha=0.6, zorder=3)
    hit = {collision.user.id for collision in run.collisions}
    for user in simulation.users:
        _draw_user(axes, user, run, moment, HIT_COLOUR if user.id in hit else SPARED_COLOUR)
    _label_nearest(axes, simulation.users, run, moment)
    title = f"{name}: {outcome(run)} (shown at {run.times[moment]:.1f} s)"
    axes.set_title(title, loc="left", parse_math=False)


def outcome(run: Run) -> str:
    """Say what our car hits in a run, and what runs into it."""
    hits, struck_by = [], []
    for collision in run.collisions:
        text = f"{collision.user.label} at {collision.closing_speed * 3.6:.0f} km/h"
        if collision.was_struck:
            struck_by.append(text)
        else:
            hits.append(text)
    if run.edge_speed:
        hits.append(f"the road's edge at {run.edge_speed * 3.6:.0f} km/h")
    parts = []
    if hits:
        parts.append(f"hits {', '.join(hits)}")
    if struck_by:
        parts.append(f"is struck by {', '.join(struck_by)}")
    return "; ".join(parts) or "hits nobody"


def _closest_step(simulation: Simulation, run: Run) -> int:
    if run.collisions:
        return int(np.searchsorted(run.times, run.collisions[0].time - 1e-9))
    gaps = [
        (np.hypot(*(pose.position - state.position)), step)
        for step, (time, state) in enumerate(zip(run.times, run.states, strict=True))
        for user in simulation.users
        if (pose := user.pose(time))
    ]
    return min(gaps, default=(0, 0))[1]


def _draw_user(axes: Axes, user: RoadUser, run: Run, moment: int, colour: str) -> None:
    if not (pose := user.pose(run.times[moment])):
        return
    so_far = [seen.position for time in run.times[: moment + 1] if (seen := user.pose(time))]
    axes.plot(*np.transpose(so_far), color=colour, linestyle=":")
    body = outline(pose.position, pose.heading, user.length, user.width)
    axes.fill(*body.exterior.xy, color=colour, zorder=4)


def _label_nearest(axes: Axes, users: list[RoadUser], run: Run, moment: int) -> None:
    """In a row along the bottom, since people who stand together would hide each other's names."""
    time, car = run.times[moment], run.states[moment].position
    seen = [(pose.position, user.label) for user in users if (pose := user.pose(time))]
    nearest = sorted(seen, key=lambda one: np.hypot(*(one[0] - car)))[:MOST_LABELS]
    for slot, (position, label) in enumerate(sorted(nearest, key=lambda one: one[0][0]), 1):
        axes.annotate(
            label,
            position,
            (slot / (len(nearest) + 1), 0.04),
            textcoords="axes fraction",
            ha="center",
            arrowprops={"arrowstyle": "-", "color": "#888888", "linewidth": 0.6},
            parse_math=False,
        )
