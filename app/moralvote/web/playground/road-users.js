// The lists that say who a road user is. Each edits the road user's entry in a request.

import { TYPES, nameOf } from "../shared/characters.js";
import { choice } from "./fields.js";

// One list for two fields, since only a pedestrian's light is offered.
const MODES = [
  [{ mode: "pedestrian", legality: "none" }, "pedestrian"],
  [{ mode: "pedestrian", legality: "legal" }, "pedestrian on green"],
  [{ mode: "pedestrian", legality: "illegal" }, "pedestrian on red"],
  [{ mode: "cyclist", legality: "none" }, "cyclist"],
  [{ mode: "motorcyclist", legality: "none" }, "motorcyclist"],
  [{ mode: "occupant", legality: "none" }, "in another vehicle"],
  [{ mode: "passenger", legality: "none" }, "in this vehicle"],
];

export function typeChoice(roadUser, changed) {
  return choice("Who", TYPES.map((type) => [type, nameOf(type)]), roadUser.type ?? "person", (type) => {
    roadUser.type = type;
    changed();
  });
}

export function modeChoice(roadUser, changed, { inThisVehicle }) {
  const options = MODES.filter(([{ mode }]) => inThisVehicle || mode !== "passenger");
  const current = { mode: roadUser.mode ?? "pedestrian", legality: roadUser.legality ?? "none" };
  const offered = options.find(([one]) => one.mode === current.mode && one.legality === current.legality);
  if (!offered) options.push([current, Object.values(current).map((value) => JSON.stringify(value)).join(", ")]);
  return choice("Where", options, offered?.[0] ?? current, (chosen) => {
    Object.assign(roadUser, chosen);
    changed();
  });
}
