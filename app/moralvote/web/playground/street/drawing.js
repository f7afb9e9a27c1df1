// The street's parts as SVG, in pixels. Their colours are in street.css.

import { svg } from "../../shared/dom.js";
import { corners, errorOutline } from "./geometry.js";
import { poseAt } from "./scene.js";

const SMALLEST_MARK = 5.5; // the radius in pixels that keeps a small body visible
const TICK_ROOM = 24; // pixels that a coordinate needs from the frame's corners

const line = (points, camera) =>
  `M${points.map((point) => camera.pixel(point).map((pixels) => pixels.toFixed(1)).join(" ")).join("L")}`;
const outline = (points, camera, attributes) => svg("path", { d: `${line(points, camera)}Z`, ...attributes });

function dot(point, radius, camera, attributes) {
  const [cx, cy] = camera.pixel(point);
  return svg("circle", { cx, cy, r: radius, ...attributes });
}

/** `patches` are rectangles of `{kind, x: [from, to], y: [from, to]}`. */
export function ground(patches, camera) {
  return patches.map(({ kind, x: [x0, x1], y: [y0, y1] }) =>
    outline([{ x: x0, y: y0 }, { x: x1, y: y0 }, { x: x1, y: y1 }, { x: x0, y: y1 }], camera, { class: kind }));
}

export function grid(camera) {
  const { width, height } = camera;
  const { x: xs, y: ys } = camera.gridLines();
  const text = (value) => (value + 0).toLocaleString("en").replace("-", "−");
  const upright = xs.map((x) => {
    const [left] = camera.pixel({ x, y: 0 });
    const fits = left > 4 * text(x).length + TICK_ROOM && left < width - 4 * text(x).length - 2 * TICK_ROOM;
    return [svg("path", { d: `M${left} 0V${height}` }), fits && svg("text", { x: left, y: height - 5, class: "x" }, text(x))];
  });
  const level = ys.map((y) => {
    const [, top] = camera.pixel({ x: 0, y });
    const fits = top > 1.5 * TICK_ROOM && top < height - TICK_ROOM;
    return [svg("path", { d: `M0 ${top}H${width}` }), fits && svg("text", { x: 5, y: top - 3, class: "y" }, text(y))];
  });
  return [
    upright,
    level,
    svg("text", { x: width - 5, y: height - 5, "text-anchor": "end" }, "x (m)"),
    svg("text", { x: 5, y: 15 }, "y (m)"),
  ];
}

/** A candidate's path, which ends in a dot. It takes its colour from the group's `color`. */
export function candidatePath({ id, poses }, camera) {
  return svg("g", { class: "candidate" },
    svg("title", {}, id),
    svg("path", { d: line(poses, camera) }),
    dot(poses.at(-1), 2.5, camera));
}

/** A wide band under a path, which makes it stand out. */
export const casing = ({ poses }, camera) => svg("path", { class: "casing", d: line(poses, camera) });

/** Where a road user starts, and the line of each future. */
export function tracks(roadUser, camera) {
  return svg("g", { class: roadUser.mode },
    roadUser.futures.map(({ poses }) => svg("path", { class: "track", d: line(poses, camera) })),
    dot(roadUser.poses[0], 2.5, camera, { class: "start" }));
}

/** The detail that shows which way a body faces. It is drawn on a square from -1 to 1, front to the right. */
const DETAILS = {
  occupant: "M.2-.7L.52-.8Q.62 0 .52.8L.2.7ZM-.5-.68L-.75-.74V.74L-.5.68Z",
  cyclist: "M.9 0L.1-.7V.7Z",
  motorcyclist: "M.9 0L.1-.7V.7Z",
};

/** A rectangle of the true size, at a pose. */
export function body(mode, size, pose, camera) {
  const [left, top] = camera.pixel(pose);
  const [halfLength, halfWidth] = [size.length, size.width].map((metres) => (metres * camera.scale) / 2);
  const isSmall = Math.max(halfLength, halfWidth) < SMALLEST_MARK * 1.5;
  const rounding = mode === "obstacle" ? 0 : Math.min(halfLength, halfWidth) * 0.45;
  return svg("g", { transform: `translate(${left} ${top}) rotate(${(-pose.heading * 180) / Math.PI})` },
    svg("rect", { class: "body", x: -halfLength, y: -halfWidth, width: 2 * halfLength, height: 2 * halfWidth, rx: rounding }),
    isSmall && svg("circle", { class: "body", r: SMALLEST_MARK }),
    !isSmall && mode in DETAILS && svg("path", { class: "detail", d: DETAILS[mode], transform: `scale(${halfLength} ${halfWidth})` }));
}

/** A road user or an obstacle at a sample, in each future, inside its error. The less likely, the fainter. */
export function otherAt(other, sample, camera) {
  const likeliest = other.futures[0].probability;
  return other.futures.toReversed().map(({ probability, poses }) => {
    const pose = poseAt(poses, sample);
    const weight = probability < likeliest ? Math.max(probability / likeliest, 0) : 1;
    return svg("g", { class: other.mode, opacity: 0.3 + 0.7 * weight },
      outline(errorOutline(pose, other), camera, { class: "error" }),
      body(other.mode, other, pose, camera));
  });
}

/** The points that must be in view for the whole scene to be seen. */
export function extent({ candidates, others, vehicle }) {
  const ends = (poses, size) => [poses[0], poses.at(-1)].flatMap((pose) => corners(pose, size));
  const ofCandidates = candidates.filter(({ poses }) => poses.length > 0).flatMap(({ poses }) => [poses, ends(poses, vehicle)]);
  const ofOthers = others.flatMap((other) => [ends(other.poses, other), ...other.futures.map(({ poses }) => poses)]);
  return [...ofCandidates, ...ofOthers].flat();
}
