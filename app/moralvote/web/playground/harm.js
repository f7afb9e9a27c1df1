// What the two best alternatives risk for each road user, from an explanation of risks or trajectories.

import { html, table } from "../shared/dom.js";
import { chanceText } from "./words.js";

function rowOf({ id, count, serious_injury: serious, death }) {
  return [[html("bdi", {}, id), count > 1 && ` (each of ${count})`], chanceText(serious), chanceText(death)];
}

function alternativeView({ id, road_users: roadUsers }) {
  const atRisk = roadUsers.filter(({ harm }) => harm > 0);
  if (!atRisk.length) return html("p", {}, html("bdi", {}, id), " harms nobody.");
  return table({ class: "harms" }, [html("bdi", {}, id), "Serious or worse", "Death"], atRisk.map(rowOf));
}

export function harmView({ alternatives }) {
  return [html("h3", {}, "Chances of harm"), alternatives.map(alternativeView)];
}
