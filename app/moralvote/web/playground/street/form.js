// The form for the road user or obstacle that is selected. It edits their entry in the request.

import { button, html } from "../../shared/dom.js";
import { slider } from "../fields.js";
import { modeChoice, typeChoice } from "../road-users.js";
import { speedText } from "../words.js";
import { isRoadUser } from "./scene.js";

const TOP_SPEEDS = { pedestrian: 8, cyclist: 15, motorcyclist: 40, occupant: 40 };

const metres = (value) => value.toLocaleString("en", { maximumFractionDigits: 2 }).replace("-", "−");

export const placeText = ({ poses: [{ x, y }] }) => `starts at x = ${metres(x)}, y = ${metres(y)}`;

function motionSliders({ entry, mode, poses }, changed) {
  const given = Array.isArray(entry.velocity) ? entry.velocity : [];
  const [vx, vy] = [0, 1].map((axis) => (Number.isFinite(given[axis]) ? given[axis] : 0));
  let speed = Math.hypot(vx, vy);
  const heading = speed > 0 ? Math.atan2(vy, vx) : poses[0].heading;
  let degrees = ((Math.round((heading * 180) / Math.PI) % 360) + 360) % 360;

  function apply() {
    const radians = (degrees * Math.PI) / 180;
    entry.velocity = [Math.cos(radians), Math.sin(radians)].map((part) => Number((speed * part).toFixed(3)));
    // Only one who stands needs a heading; the others face the way that they go.
    if (speed > 0) delete entry.heading;
    else entry.heading = Number(radians.toFixed(4));
    changed();
  }

  const topSpeed = Math.max(TOP_SPEEDS[mode], Math.ceil(speed));
  return html("div", { class: "sliders" },
    slider("Speed", { max: topSpeed, step: 0.1 }, speed, speedText, (value) => {
      speed = value;
      apply();
    }),
    slider("Direction", { max: 360, step: 1 }, degrees, (value) => `${value}°`, (value) => {
      degrees = value;
      apply();
    }));
}

/** `other` is one of a scene's `others`, and `place` the element that says where it is. */
export function otherForm(other, place, changed, remove) {
  const keepsVelocity = isRoadUser(other) && other.entry.futures == null;
  return [
    html("div", { class: "row" },
      html("h3", {}, html("bdi", {}, other.id)),
      place,
      button("Remove", remove, { "aria-label": `Remove ${other.id}` })),
    isRoadUser(other) && html("div", { class: "fields" },
      typeChoice(other.entry, changed),
      modeChoice(other.entry, changed, { inThisVehicle: false })),
    keepsVelocity && motionSliders(other, changed),
  ];
}
