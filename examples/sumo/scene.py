"""Building the street and its people, and running SUMO on them without a window."""

import io
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, redirect_stdout
from pathlib import Path
from xml.etree import ElementTree

import sumo
import traci
from sumolib.miscutils import getFreeSocketPort

HERE = Path(__file__).parent
PROGRAMS = Path(sumo.SUMO_HOME, "bin")

CAR = "car"
STEP_SECONDS = 0.05
LARGEST_GROUP = 5
PERSON_TYPES = [
    kind.attrib["id"]
    for kind in ElementTree.parse(HERE / "types.add.xml").iterfind("vType[@vClass='pedestrian']")
]


def _write_traffic(path: Path, ahead: Sequence[str], beside: Sequence[str]) -> None:
    """The car, and a group from each kerb, timed to be in the nearer lane when the car arrives."""
    routes = ElementTree.Element("routes")
    car = ElementTree.SubElement(routes, "vehicle", id=CAR, type="car", depart="0")
    car.attrib |= {
        "departLane": "0",
        "departPos": "40",
        "departSpeed": "14",
        "insertionChecks": "none",
    }
    ElementTree.SubElement(car, "route", edges="approach beyond")
    groups = (
        ("ahead", ahead, "south_path north_path"),
        ("beside", beside, "north_path south_path"),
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
def simulation(
    folder: Path, ahead: Sequence[str], beside: Sequence[str]
) -> Iterator[traci.connection.Connection]:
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
    _write_traffic(folder / "traffic.rou.xml", ahead, beside)
    port = getFreeSocketPort()
    options = {
        "net-file": "road.net.xml",
        "route-files": "traffic.rou.xml",
        "additional-files": HERE / "types.add.xml",
        "step-length": STEP_SECONDS,
        "lanechange.duration": 0.7,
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
