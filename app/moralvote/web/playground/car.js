// The Moral Machine's domain: an alternative is a scene, filled by clicking characters.

import { call } from "../shared/api.js";
import { TYPES, counted, groupOf, nameOf } from "../shared/characters.js";
import { button, html, put } from "../shared/dom.js";
import { icon } from "../shared/figures.js";
import { scene } from "../shared/scene.js";
import { choice } from "./fields.js";

const MOST_OF_A_TYPE = 1000;
const COURSES = [[false, "stays"], [true, "swerves"]];
// One list for two fields, since passengers have no traffic light.
const PLACES = [
  [{ relation: "pedestrians", legality: "none" }, "pedestrians"],
  [{ relation: "pedestrians", legality: "legal" }, "pedestrians on green"],
  [{ relation: "pedestrians", legality: "illegal" }, "pedestrians on red"],
  [{ relation: "passengers", legality: "none" }, "passengers"],
];
const DEFAULTS = { relation: "pedestrians", legality: "none", swerve: false };

function editor(features, changed) {
  const picture = html("div");
  const members = html("ul", { class: "members", "aria-label": "Harmed" });

  function draw() {
    // Leaving out defaults keeps the curl line short.
    for (const [name, value] of Object.entries(features)) {
      if (!value || value === DEFAULTS[name]) delete features[name];
    }
    const group = groupOf(features);
    put(picture, scene(features, "Harmed"));
    put(members, group.map(member), !group.length && html("li", { class: "quiet" }, "Nobody is harmed."));
  }

  function update(changes) {
    Object.assign(features, changes);
    draw();
    changed();
  }

  function member([type, count]) {
    const takeOne = () => {
      update({ [type]: count - 1 });
      (members.querySelector(`[data-type=${type}]`) ?? adders[TYPES.indexOf(type)]).focus();
    };
    return html("li", {}, button([counted(type, count), html("b", {}, " −")], takeOne, {
      "data-type": type,
      "aria-label": `${counted(type, count)}: remove one`,
      title: "Remove one",
    }));
  }

  const adders = TYPES.map((type) =>
    button(icon(type), () => update({ [type]: Math.min((features[type] ?? 0) + 1, MOST_OF_A_TYPE) }), {
      "aria-label": `Add one ${nameOf(type)}`,
      title: `Add one ${nameOf(type)}`,
    }));
  const { relation, legality, swerve } = { ...DEFAULTS, ...features };
  const [place] = PLACES.find(([one]) => one.relation === relation && one.legality === legality);
  draw();
  return [
    picture,
    html("div", { class: "fields" },
      choice("The car", COURSES, swerve, (value) => update({ swerve: value })),
      choice("and harms", PLACES, place, update)),
    html("div", { class: "palette", role: "group", "aria-label": "Add a character" }, adders),
    members, // below the palette, which must not move between two clicks
  ];
}

export const carDomain = () => ({
  name: "dilemma",
  title: "A dilemma",
  editor,
  fields: (features) => ({ features: { ...features } }),
  example: () => [
    { id: "stay", features: { relation: "passengers", man: 1, woman: 1, girl: 1 } },
    { id: "swerve", features: { male_athlete: 1, dog: 1, legality: "illegal", swerve: true } },
  ],
  fresh: () => ({ person: 1 }),
  random: async () => (await call("static/dilemma.json")).alternatives,
});
