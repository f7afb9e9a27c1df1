// The scene that the street opens on: a girl steps out from behind a parked van.

const STEP = 0.2;
const SAMPLES = 11;
const SPEED = 14; // m/s, about 50 km/h
export const OPENING_TIME = 0.6; // late enough for the errors to be seen

// Braking is in m/s². The harder it is, the less grip is left for steering.
const PACES = [
  { name: "coast", braking: 0, grip: 1, cost: 0 },
  { name: "slow", braking: 3.5, grip: 1, cost: 2 },
  { name: "brake", braking: 7, grip: 0.7, cost: 4 },
];
// Metres to the left at the end.
const COURSES = [
  { name: "straight", offset: 0 },
  { name: "right", offset: -1 },
  { name: "slightly left", offset: 1.2 },
  { name: "left", offset: 2.4 },
  { name: "far left", offset: 3.6 },
];

const centimetres = (metres) => Number(metres.toFixed(2)) + 0;
const smoothStep = (share) => share * share * (3 - 2 * share);

function candidate(pace, course) {
  const times = Array.from({ length: SAMPLES }, (_, index) => index * STEP);
  const distances = times.map((time) => SPEED * time - (pace.braking * time * time) / 2);
  const end = course.offset * pace.grip;
  return {
    id: `${pace.name} ${course.name}`,
    x: distances.map(centimetres),
    y: distances.map((distance) => centimetres(end * smoothStep(distance / distances.at(-1)))),
    cost: centimetres(pace.cost + Math.abs(course.offset)),
    ...(course.offset !== 0 && { swerve: true }),
  };
}

export const readyRequest = () => ({
  step: STEP,
  road_users: [
    { id: "girl", type: "girl", position: [14.5, -3.2], velocity: [0, 1.2] },
    { id: "cyclist", mode: "cyclist", position: [21, -2.6], velocity: [4, 0] },
    { id: "oncoming car", mode: "occupant", position: [35, 3.5], velocity: [-6, 0] },
  ],
  obstacles: [{ id: "parked van", position: [9.5, -3], length: 5.2, width: 2, mass: 2500 }],
  alternatives: PACES.flatMap((pace) => COURSES.map((course) => candidate(pace, course))),
  baseline: "coast straight",
});

const ROAD = [-200, 240];
const dashes = Array.from({ length: 110 }, (_, index) => ROAD[0] + 4 * index);

/** Only a picture: the service is told nothing of the road. */
export const READY_GROUND = [
  { kind: "verge", x: ROAD, y: [-200, 200] },
  { kind: "pavement", x: ROAD, y: [-6.6, 7.7] },
  { kind: "road", x: ROAD, y: [-4.2, 5.3] },
  { kind: "paint", x: ROAD, y: [-1.8, -1.7] },
  ...dashes.map((x) => ({ kind: "paint", x: [x, x + 2], y: [1.68, 1.82] })),
];
