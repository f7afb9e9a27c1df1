"""Building the street and its people, and running SUMO on them without a window."""

import io
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, redirect_stdout
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import sumo
import traci
from sumolib.miscutils import getFreeSocketPort

HERE = Path(__file__).parent
PROGRAMS = Path(sumo.SUMO_HOME, "bin")

CAR, WAITING_CAR = "car", "waiting"
WEST_END = -100  # the x at which the street begins
STEP_SECONDS = 0.05
LANE_CHANGE_SECONDS = 0.7
LARGEST_GROUP = 5
PERSON_TYPES = [
    kind.attrib["id"]
    for kind in ElementTree.parse(HERE / "types.add.xml").iterfind("vType[@vClass='pedestrian']")
]


class Traffic(NamedTuple):
    """Each group is a list of PERSON_TYPES."""

    ahead: Sequence[str]
    beside: Sequence[str]
    passengers: Sequence[str]
    waiting: Sequence[str] | None  # in a car at the other lane's stop line, if there is one


def _add_car(
    routes: ElementTree.Element, name: str, riders: Sequence[str], lane: int, x: float, speed: float
) -> None:
    place = {"departLane": str(lane), "departPos": str(x - WEST_END), "departSpeed": str(speed)}
    car = ElementTree.SubElement(routes, "vehicle", place, id=name, type="car", depart="0")
    car.set("insertionChecks", "none")
    ElementTree.SubElement(car, "route", edges="approach beyond")
    if not speed:
        ElementTree.SubElement(
            car, "stop", lane=f"approach_{lane}", endPos=place["departPos"], duration="3600"
        )
    for index, kind in enumerate(riders):
        person = ElementTree.SubElement(routes, "person", id=f"{name}.{index}", type=kind)
        person.set("depart", "triggered")  # so it starts inside the car
        ElementTree.SubElement(person, "ride", to="beyond", lines=name)


def _write_traffic(path: Path, traffic: Traffic) -> None:
    """The cars, and a group from each kerb, timed to be in the nearer lane when ours arrives."""
    routes = ElementTree.Element("routes")
    _add_car(routes, CAR, traffic.passengers, lane=0, x=-60, speed=14)
    if traffic.waiting is not None:
        _add_car(routes, WAITING_CAR, traffic.waiting, lane=1, x=-4, speed=0)
    groups = (
        ("ahead", traffic.ahead, "south_path north_path"),
        ("beside", traffic.beside, "north_path south_path"),
    )
    for name, members, paths in groups:
        for index, kind in enumerate(members):
            person = ElementTree.SubElement(routes, "person", id=f"{name}.{index}", type=kind)
            person.attrib |= {"depart": "0", "departPos": "13.8"}
            abreast = 0.64 * (index - (len(members) - 1) // 2)  # SUMO's walkers keep to stripes
            ElementTree.SubElement(person, "walk", edges=paths, departPosLat=f"{abreast:.2f}")
    ElementTree.ElementTree(routes).write(path)


def _command(program: str, options: dict[str, object]) -> list[str]:
    return [str(PROGRAMS / program), *(f"--{name}={value}" for name, value in options.items())]


@contextmanager
def simulation(folder: Path, traffic: Traffic) -> Iterator[traci.connection.Connection]:
    """SUMO records every position in `folder`/trace.xml and every collision in collisions.xml."""
    network = {
        "node-files": HERE / "road.nod.xml",
        "edge-files": HERE / "road.edg.xml",
        "connection-files": HERE / "road.con.xml",
        "offset.disable-normalization": True,
        "output-file": "road.net.xml",
    }
    subprocess.run(
        _command("netconvert", network), cwd=folder, check=True, stdout=subprocess.DEVNULL
    )
    _write_traffic(folder / "traffic.rou.xml", traffic)
    port = getFreeSocketPort()
    options = {
        "net-file": "road.net.xml",
        "route-files": "traffic.rou.xml",
        "additional-files": HERE / "types.add.xml",
        "step-length": STEP_SECONDS,
        "lanechange.duration": LANE_CHANGE_SECONDS,
        "pedestrian.striping.dawdling": 0,
        "collision.check-junctions": True,
        "collision.action": "warn",
        "collision-output": "collisions.xml",
        "fcd-output": "trace.xml",
        "no-step-log": True,
        "no-warnings": True,
        "remote-port": port,
    }
    with subprocess.Popen(_command("sumo", options), cwd=folder) as process:
        try:
            with redirect_stdout(io.StringIO()):  # traci prints every attempt
                connection = traci.connect(port, 600, "127.0.0.1", process, waitBetweenRetries=0.05)
            with closing(connection):
                yield connection
        finally:
            process.kill()
