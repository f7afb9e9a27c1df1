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
const WAITING_DRIFT = [0.2, 0.02]; // of a motor vehicle that is never faster than this:
const WAITING_SPEED = 0.5;
const STANDING_SPEED = 0.2; // slower movement says nothing about a heading
const CREEPING_METRES = 0.1;

const SAME_BEND = 1e-4; // radians
const STILL = { x: 0, y: 0 };

const dot = (a, b) => a.x * b.x + a.y * b.y;
const speedOf = ({ x, y }) => Math.hypot(x, y);

/** The mean velocity in each step. */
const velocitiesAlong = (points, step) =>
  points.slice(1).map(({ x, y }, index) => ({ x: (x - points[index].x) / step, y: (y - points[index].y) / step }));

/** The least angle that takes a rectangle from one heading to another. Half a turn leaves it as it was. */
export const turnBetween = (from, to) => to - from - Math.PI * Math.round((to - from) / Math.PI);

/** The direction of travel at each point, or null for a path that stands. One that stops keeps its direction. */
export function coursesAlong(points, step) {
  const moves = velocitiesAlong(points, step).map((velocity) => (speedOf(velocity) < STANDING_SPEED ? STILL : velocity));
  const directions = points.map((_, index) => {
    const [before, after] = [moves[index - 1] ?? STILL, moves[index] ?? STILL];
    const sign = dot(before, after) < 0 ? -1 : 1; // it reverses here
    const [dx, dy] = [before.x + sign * after.x, before.y + sign * after.y];
    return dx === 0 && dy === 0 ? null : Math.atan2(dy, dx);
  });
  let latest = directions.find((direction) => direction !== null) ?? creepOf(points);
  if (latest === null) return null;
  return directions.map((direction) => {
    latest = direction ?? latest;
    return latest;
  });
}

/** The direction of a path that is too slow to have one in any single step, or null. */
function creepOf(points) {
  if (!points.length) return null;
  const [dx, dy] = [points.at(-1).x - points[0].x, points.at(-1).y - points[0].y];
  return Math.hypot(dx, dy) > CREEPING_METRES ? Math.atan2(dy, dx) : null;
}

/**
 * The way that our car points now, which is also taken for whatever stands. It is that of the first
 * alternative that states a heading, or else of the straightest. Each is `{headings, isStated}`.
 */
export function presentHeading(alternatives) {
  const known = alternatives.filter(({ headings }) => headings?.length > 0);
  const stated = known.find(({ isStated }) => isStated);
  if (stated) return stated.headings[0];
  const bends = known.map(({ headings }) =>
    headings.slice(1).reduce((sum, heading, index) => sum + Math.abs(turnBetween(headings[index], heading)), 0));
  const least = bends.reduce((a, b) => Math.min(a, b), Infinity);
  return known.find((_, index) => bends[index] <= least + SAME_BEND)?.headings[0] ?? 0;
}

function driftOf(mode, topSpeed) {
  const { drift, isMotor } = BODIES[mode];
  if (isMotor && topSpeed <= WAITING_SPEED) return WAITING_DRIFT;
  return drift;
}

/** The covariance `[xx, xy, yy]` at each pose of a future that gives none. */
export function growingErrors(poses, step, mode) {
  const topSpeed = velocitiesAlong(poses, step).reduce((most, velocity) => Math.max(most, speedOf(velocity)), 0);
  const drift = driftOf(mode, topSpeed);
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
