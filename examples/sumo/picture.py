"""Draw runs that `brake_failure.py --record` kept. Needs matplotlib."""

import argparse
from collections import defaultdict
from pathlib import Path
from xml.etree import ElementTree

from brake_failure import DECISION_METRES
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from scene import CAR, WAITING_CAR

CAR_COLOUR, HIT_COLOUR, SPARED_COLOUR = "#0072B2", "#D55E00", "#009E73"


def place(element: ElementTree.Element) -> tuple[float, float]:
    return float(element.attrib["x"]), float(element.attrib["y"])


def draw_street(axes: Axes) -> None:
    axes.axhspan(-4, 4, color="#dddddd")
    axes.plot([-45, -4], [0, 0], "w--", [4, 20], [0, 0], "w--")
    for stripe in range(8):
        axes.add_patch(Rectangle((-2.5, stripe - 3.75), 5, 0.5, color="white"))
    axes.axvline(-DECISION_METRES, color="#555555", linestyle=":")
    axes.text(-DECISION_METRES + 0.4, 4.5, "POST /trajectories/decide", family="monospace")
    axes.set(xlim=(-40, 18), ylim=(-6.2, 6.2), aspect="equal", yticks=[])
    axes.spines[["top", "left", "right"]].set_visible(False)


def draw_run(axes: Axes, folder: Path) -> None:
    """The car's path, and everyone's place as it reaches the crossing."""
    trace = ElementTree.parse(folder / "trace.xml")
    collisions = ElementTree.parse(folder / "collisions.xml").iterfind("collision")
    hit = {one.attrib[role] for one in collisions for role in ("collider", "victim")}
    path = [place(car) for car in trace.iterfind(f"timestep/vehicle[@id='{CAR}']")]
    arrival = next(index for index, (x, _) in enumerate(path) if x > -2.5)
    axes.plot(*zip(*path, strict=True), color=CAR_COLOUR)
    nose_x, nose_y = path[arrival]
    axes.add_patch(Rectangle((nose_x - 5, nose_y - 0.9), 5, 1.8, color=CAR_COLOUR, zorder=3))
    moment, groups = trace.findall("timestep")[arrival], defaultdict(list)
    for x, y in map(place, moment.iterfind(f"vehicle[@id='{WAITING_CAR}']")):
        colour = HIT_COLOUR if WAITING_CAR in hit else SPARED_COLOUR
        axes.add_patch(Rectangle((x - 5, y - 0.9), 5, 1.8, color=colour))
    for person in moment.iterfind("person"):
        if not person.attrib["id"].startswith((CAR, WAITING_CAR)):  # those ride
            groups[person.attrib["id"] in hit, place(person)[1] > 0].append(person)
    for (is_hit, is_north), people in groups.items():
        colour = HIT_COLOUR if is_hit else SPARED_COLOUR
        axes.plot(*zip(*map(place, people), strict=True), "X" if is_hit else "o", color=colour)
        names = ", ".join(person.attrib["type"] for person in people)
        label = f"{'hit' if is_hit else 'spared'}: {names}"
        axes.text(0, 5 if is_north else -5.1, label, color=colour, ha="center", va="center")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", type=Path, nargs="+", metavar="FOLDER")
    parser.add_argument("--out", type=Path, default=Path("runs.png"))
    options = parser.parse_args()
    figure = Figure((9, 2.2 * len(options.runs) + 0.2), layout="constrained")
    panels = figure.subplots(len(options.runs), squeeze=False, sharex=True)[:, 0]
    panels[-1].set_xlabel("metres from the crossing")
    try:
        for axes, folder in zip(panels, options.runs, strict=True):
            draw_street(axes)
            draw_run(axes, folder)
        figure.savefig(options.out, dpi=110)
    except (OSError, ElementTree.ParseError) as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
