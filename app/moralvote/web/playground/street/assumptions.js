// What the service assumes where a request is silent: sizes, headings and errors. The page works them
// out itself, so as to draw a request that the service refuses. A browser test holds the two equal.

// A `drift` is how fast the position's standard deviation grows: m/s along and across the heading.
export const CAR = { length: 4.5, width: 1.8, drift: [1.0, 0.12], isMotor: true };
export const BODIES = {
  pedestrian: { length: 0.5, width: 0.5, drift: [0.5, 0.2] },
  cyclist: { length: 1.8, width: 0.6, drift: [0.7, 0.2] },
  motorcyclist: { ...CAR, length: 2.2, width: 0.8 },
  occupant: CAR,
};
const FIRST_ERROR = 0.1; // metres
const JUST_OVER = 1.013; // so that rounding cannot put a round number on either side of a threshold
const WAITING_DRIFT = [0.2, 0.02]; // of a motor vehicle that is never so fast, or never gets so far:
const [WAITING_SPEED, WAITING_METRES] = [0.5 * JUST_OVER, 0.5 * JUST_OVER];
// A direction of travel is measured over so many metres: the more, the more a path jitters.
const [SHORTEST_CHORD, LONGEST_CHORD] = [0.1 * JUST_OVER, JUST_OVER];
const CHORD_IN_JITTERS = 6;

const SAME_BEND = 1e-4; // radians

const dot = (a, b) => a.x * b.x + a.y * b.y;
const lengthOf = ({ x, y }) => Math.hypot(x, y);
const between = (from, to) => ({ x: to.x - from.x, y: to.y - from.y });
const differences = (points) => points.slice(1).map((point, index) => between(points[index], point));

/** The least angle that takes a rectangle from one heading to another. Half a turn leaves it as it was. */
export function turnBetween(from, to) {
  const turn = to - from - 2 * Math.PI * Math.round((to - from) / (2 * Math.PI));
  return turn - Math.PI * Math.round(turn / (JUST_OVER * Math.PI));
}

/** How far a path must move for its direction not to be noise. */
function leastMoveOf(points) {
  const bends = differences(differences(points));
  const zigzags = bends.slice(1).map((bend, index) => Math.max(-dot(bend, bends[index]), 0));
  const jitter = Math.sqrt(zigzags.reduce((sum, zigzag) => sum + zigzag, 0) / Math.max(zigzags.length, 1));
  return Math.min(Math.max(CHORD_IN_JITTERS * jitter, SHORTEST_CHORD), LONGEST_CHORD);
}

/** The direction of travel at each point, or null for a path that stands. One that stops keeps its direction. */
export function coursesAlong(points) {
  if (!points.length) return null;
  const leastMove = leastMoveOf(points);
  const directionOf = (move) => (lengthOf(move) > leastMove ? Math.atan2(move.y, move.x) : null);
  const travelled = [0];
  for (const move of differences(points)) travelled.push(travelled.at(-1) + lengthOf(move));
  let [behind, ahead] = [0, 0];
  const directions = points.map((point, index) => {
    while (travelled[behind + 1] <= travelled[index] - leastMove) behind++;
    while (ahead < points.length - 1 && travelled[ahead] < travelled[index] + leastMove) ahead++;
    const [before, after] = [between(points[behind], point), between(point, points[ahead])];
    const [onwards, back] = [{ x: before.x + after.x, y: before.y + after.y }, between(after, before)];
    return directionOf(lengthOf(back) > JUST_OVER * lengthOf(onwards) ? back : onwards);
  });
  let latest = directions.find((direction) => direction !== null) ?? directionOf(between(points[0], points.at(-1)));
  if (latest === null) return null;
  return directions.map((direction) => {
    latest = direction ?? latest;
    return latest;
  });
}

/**
 * The way that our car points now, which is also taken for whatever stands. It is the median of the
 * alternatives that state a heading, or else of the straightest. Each is `{headings, isStated}`.
 */
export function presentHeading(alternatives) {
  const known = alternatives.filter(({ headings }) => headings?.length > 0);
  let telling = known.filter(({ isStated }) => isStated);
  if (!telling.length) {
    const bends = known.map(({ headings }) =>
      headings.slice(1).reduce((sum, heading, index) => sum + Math.abs(turnBetween(headings[index], heading)), 0));
    const least = bends.reduce((a, b) => Math.min(a, b), Infinity);
    telling = known.filter((_, index) => bends[index] <= least + SAME_BEND);
  }
  if (!telling.length) return 0;
  const first = telling[0].headings[0];
  const turns = telling.map(({ headings }) => turnBetween(first, headings[0])).sort((a, b) => a - b);
  const middle = (turns.length - 1) / 2;
  return first + (turns[Math.floor(middle)] + turns[Math.ceil(middle)]) / 2;
}

function driftOf(poses, step, mode) {
  const { drift, isMotor } = BODIES[mode];
  const isSlow = differences(poses).every((move) => lengthOf(move) / step <= WAITING_SPEED);
  const staysPut = poses.every((pose) => lengthOf(between(poses[0], pose)) <= WAITING_METRES);
  return isMotor && (isSlow || staysPut) ? WAITING_DRIFT : drift;
}

/** The covariance `[xx, xy, yy]` at each pose of a future that gives none. */
export function growingErrors(poses, step, mode) {
  const drift = driftOf(poses, step, mode);
  return poses.map(({ heading }, index) => {
    const [along, across] = drift.map((rate) => FIRST_ERROR + rate * index * step);
    const [cos, sin] = [Math.cos(heading), Math.sin(heading)];
    return [
      (along * cos) ** 2 + (across * sin) ** 2,
      (along ** 2 - across ** 2) * cos * sin,
      (along * sin) ** 2 + (across * cos) ** 2,
    ];
  });
}
