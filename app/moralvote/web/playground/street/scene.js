// Reads a request to /trajectories into what is drawn. Any JSON may be pasted, so this takes what it
// can and leaves the judging to the service.
//
// A pose is `{x, y, heading}` in metres and radians. All but our car's also have a `covariance`.

import { BODIES, CAR, coursesAlong, growingErrors, presentHeading, turnBetween } from "./assumptions.js";

const LARGEST = 1e12; // beyond this, a number is no coordinate
const NO_ERROR = [0, 0, 0];
// These stand in for what the service requires, in a request that lacks it.
const SOME_STEP = 0.1;
const SOME_SIZE = { length: 1, width: 1 };

const isNumber = (value) => typeof value === "number" && Math.abs(value) < LARGEST;
const areNumbers = (value, count) => Array.isArray(value) && value.length === count && value.every(isNumber);
const isObject = (value) => typeof value === "object" && value !== null;
const listOf = (value) => (Array.isArray(value) ? value : []);

function sizeOf(entry, fallback) {
  const metres = (name) => (isNumber(entry?.[name]) && entry[name] >= 0 ? entry[name] : fallback[name]);
  return { length: metres("length"), width: metres("width") };
}

/** `{id, entry}` for each item of a list in the request. */
function entriesOf(list) {
  return listOf(list).map((item, index) => {
    const entry = isObject(item) ? item : {};
    const hasId = ["string", "number"].includes(typeof entry.id);
    return { id: String(hasId ? entry.id : index), entry };
  });
}

/** An alternative's or a future's `points`, up to the first sample that is none, and its `headings` if it has any. */
function readPath({ x, y, heading }) {
  const [xs, ys] = [listOf(x), listOf(y)];
  const points = [];
  while (isNumber(xs[points.length]) && isNumber(ys[points.length])) {
    points.push({ x: xs[points.length], y: ys[points.length] });
  }
  const stated = listOf(heading).slice(0, points.length);
  const isStated = areNumbers(stated, points.length);
  return { points, isStated, headings: isStated ? stated : coursesAlong(points) };
}

const posesOf = ({ points, headings }, standingHeading) =>
  points.map(({ x, y }, index) => ({ x, y, heading: headings?.[index] ?? standingHeading }));

/** The future of what keeps its velocity, as a request would spell it. */
function steadyFuture({ position, velocity, heading }, { step, samples }) {
  if (!areNumbers(position, 2)) return {};
  const [vx, vy] = areNumbers(velocity, 2) ? velocity : [0, 0];
  const times = Array.from({ length: samples }, (_, index) => index * step);
  return {
    x: times.map((time) => position[0] + vx * time),
    y: times.map((time) => position[1] + vy * time),
    heading: times.map(() => heading),
  };
}

/** The nearest to `value` that can be drawn as a covariance. */
function covarianceOf(value) {
  if (!areNumbers(value, 3)) return NO_ERROR;
  const [xx, yy] = [Math.max(value[0], 0), Math.max(value[2], 0)];
  const most = Math.sqrt(xx * yy);
  return [xx, Math.min(Math.max(value[1], -most), most), yy];
}

function readFuture(future, mode, { step, standingHeading }) {
  const poses = posesOf(readPath(future), standingHeading);
  const covariances = Array.isArray(future.covariance) ? future.covariance : growingErrors(poses, step, mode);
  return {
    probability: isNumber(future.probability) ? future.probability : 1,
    poses: poses.map((pose, index) => ({ ...pose, covariance: covarianceOf(covariances[index]) })),
  };
}

function readRoadUser({ id, entry }, shared) {
  const mode = Object.keys(BODIES).includes(entry.mode) ? entry.mode : "pedestrian";
  const stated = listOf(entry.futures).filter(isObject);
  const futures = (stated.length > 0 ? stated : [steadyFuture(entry, shared)])
    .map((future) => readFuture(future, mode, shared))
    .filter(({ poses }) => poses.length > 0)
    .sort((a, b) => b.probability - a.probability);
  return { id, entry, mode, ...sizeOf(entry, BODIES[mode]), futures, poses: futures[0]?.poses ?? [] };
}

function readObstacle({ id, entry }, shared) {
  const standing = { ...steadyFuture(entry, { ...shared, samples: 1 }), covariance: [entry.covariance] };
  const future = readFuture(standing, "obstacle", shared);
  return { id, entry, mode: "obstacle", ...sizeOf(entry, SOME_SIZE), futures: [future], poses: future.poses };
}

const mostPoses = (things) => things.reduce((most, { poses }) => Math.max(most, poses.length), 1);

/**
 * The scene's `candidates`, and its `others`: obstacles, then road users. Each has its `entry` in the
 * request, and `poses`. Those of the others are of the first of their `futures`, which is the likeliest.
 * `undrawn` names all that have no place.
 */
export function readScene(request) {
  const step = isNumber(request.step) && request.step > 0 ? request.step : SOME_STEP;
  const alternatives = entriesOf(request.alternatives);
  const paths = alternatives.map(({ entry }) => readPath(entry));
  const standingHeading = presentHeading(paths);
  const candidates = alternatives.map((one, index) => ({ ...one, poses: posesOf(paths[index], standingHeading) }));
  return rereadOthers({ step, standingHeading, vehicle: sizeOf(request.vehicle, CAR), candidates }, request);
}

/** The scene after an edit that left the candidates as they were. */
export function rereadOthers(scene, request) {
  const { step, standingHeading, candidates } = scene;
  const shared = { step, standingHeading, samples: mostPoses(candidates) };
  const others = [
    ...entriesOf(request.obstacles).map((one) => readObstacle(one, shared)),
    ...entriesOf(request.road_users).map((one) => readRoadUser(one, shared)),
  ];
  const everything = [...candidates, ...others];
  return {
    ...scene,
    duration: (mostPoses(everything) - 1) * step,
    others: others.filter(({ poses }) => poses.length > 0),
    undrawn: everything.filter(({ poses }) => !poses.length).map(({ id }) => id),
  };
}

export const isRoadUser = ({ mode }) => mode !== "obstacle";

/** The pose at a sample that need not be whole. After the last, it is the last. */
export function poseAt(poses, sample) {
  const index = Math.min(Math.floor(sample), poses.length - 1);
  const [from, to] = [poses[index], poses[index + 1]];
  if (!to) return from;
  const share = sample - index;
  const between = (a, b) => a + share * (b - a);
  return {
    x: between(from.x, to.x),
    y: between(from.y, to.y),
    heading: from.heading + share * turnBetween(from.heading, to.heading),
    covariance: from.covariance?.map((value, part) => between(value, to.covariance[part])),
  };
}

/** Move an obstacle's or a road user's `entry` in the request, with all its futures. */
export function shift(entry, dx, dy) {
  // The rounding keeps 0.1 + 0.2 from showing as 0.30000000000000004.
  const add = (value, change) => (isNumber(value) ? Number((value + change).toFixed(6)) : value);
  if (areNumbers(entry.position, 2)) entry.position = [add(entry.position[0], dx), add(entry.position[1], dy)];
  for (const future of listOf(entry.futures).filter(isObject)) {
    if (Array.isArray(future.x)) future.x = future.x.map((x) => add(x, dx));
    if (Array.isArray(future.y)) future.y = future.y.map((y) => add(y, dy));
  }
}
