// A planner's view: road users, and for each alternative the chance and speed of hitting them.

import { button, html, put } from "../shared/dom.js";
import { choice, number, slider } from "./fields.js";
import { riskOptions } from "./options.js";
import { modeChoice, typeChoice } from "./road-users.js";
import { speedText } from "./words.js";

const MOST_ROAD_USERS = 8; // more would not fit on a card
const TOP_SPEED = 40;
const COURSES = [[false, "stays"], [true, "swerves"]];
const DEFAULTS = { type: "person", mode: "pedestrian", legality: "none", age: 40, count: 1 };

const percentText = (chance) => `${Math.round(chance * 100)}%`;

export function riskDomain() {
  let roadUsers = [
    { ...DEFAULTS, id: "walker", type: "woman", legality: "legal", age: 70 },
    { ...DEFAULTS, id: "rider", mode: "cyclist" },
    { ...DEFAULTS, id: "ego", mode: "passenger", count: 2 },
  ];

  /** An alternative's features: `hits` maps a road user to the collision with them. */
  const course = (swerve, ...hits) =>
    ({ swerve, cost: 0, hits: new Map(hits.map(([collision, speed], index) => [roadUsers[index], { collision, speed }])) });

  function hitOf({ hits }, roadUser) {
    if (!hits.has(roadUser)) hits.set(roadUser, { collision: 0, speed: 8 });
    return hits.get(roadUser);
  }

  const setter = (target, name, changed) => (value) => {
    target[name] = value;
    changed();
  };

  const editor = (features, changed) => html("div", { class: "form" },
    html("div", { class: "fields" },
      choice("The car", COURSES, features.swerve, setter(features, "swerve", changed)),
      number("Cost", features.cost, setter(features, "cost", changed))),
    roadUsers.map((roadUser) => {
      const hit = hitOf(features, roadUser);
      return html("fieldset", {},
        html("legend", {}, "Hits ", html("bdi", {}, roadUser.id)),
        slider("Probability", { max: 1, step: 0.01 }, hit.collision, percentText, setter(hit, "collision", changed)),
        slider("Closing speed", { max: TOP_SPEED, step: 0.5 }, hit.speed, speedText, setter(hit, "speed", changed)));
    }));

  /** `changed` asks again; `listChanged` also redraws the alternatives, which name the road users. */
  function sceneEditor(changed, listChanged) {
    const rows = html("div", { class: "form" });
    const add = button("Add a road user", () => {
      let place = roadUsers.length + 1;
      while (roadUsers.some(({ id }) => id === `person ${place}`)) place += 1;
      update([...roadUsers, { ...DEFAULTS, id: `person ${place}` }]);
    });

    function update(list) {
      roadUsers = list;
      draw();
      listChanged();
      rows.lastChild.querySelector("input").focus();
    }

    function row(roadUser, index) {
      const rename = ({ target }) => setter(roadUser, "id", listChanged)(target.value.trim());
      return html("div", { class: "fields road-user", role: "group", "aria-label": `Road user ${index + 1}` },
        html("label", { class: "field" }, html("span", {}, "Name"),
          html("input", { value: roadUser.id, maxlength: 200, dir: "auto", oninput: rename })),
        typeChoice(roadUser, changed),
        modeChoice(roadUser, changed, { inThisVehicle: true }),
        number("Age", roadUser.age, setter(roadUser, "age", changed)),
        number("Count", roadUser.count, setter(roadUser, "count", changed)),
        button("×", () => update(roadUsers.filter((one) => one !== roadUser)), {
          "aria-label": `Remove road user ${index + 1}`,
          title: "Remove",
          disabled: roadUsers.length === 1,
        }));
    }

    function draw() {
      put(rows, roadUsers.map(row));
      add.hidden = roadUsers.length >= MOST_ROAD_USERS;
    }

    draw();
    return html("div", { class: "card road-users" }, html("h3", {}, "Road users"), rows, add);
  }

  const options = {}; // the request's `baseline` and `tolerance`
  let listed = []; // the alternatives that the baseline was last chosen from

  /** Gives the editor, and a function to call with the alternatives after each edit. */
  function optionsEditor(changed) {
    const lists = html("div", { class: "card risk-options" });

    function update(alternatives) {
      const isAsListed = (one, index) => one.id === listed[index].id && one.features === listed[index].features;
      if (alternatives.length === listed.length && alternatives.every(isAsListed)) return;
      // The baseline follows its alternative through a renaming, and goes with it.
      const before = listed.find(({ id }) => id === options.baseline);
      options.baseline = alternatives.find(({ features }) => features === before?.features)?.id;
      listed = alternatives;
      put(lists, riskOptions(options, alternatives.map(({ id }) => id), changed));
    }

    return { element: lists, update };
  }

  // Leaving out defaults keeps the curl line short.
  const stated = (roadUser) =>
    Object.fromEntries(Object.entries(roadUser).filter(([name, value]) => value !== DEFAULTS[name]));
  const randomHit = () => [Math.round(Math.random() * 100) / 100, 2 + Math.round(Math.random() * 30) / 2];

  return {
    name: "risks",
    title: "A planner's risks",
    prefix: "risk/",
    editor,
    sceneEditor,
    optionsEditor,
    sceneFields: () => ({ road_users: roadUsers.map(stated), ...options }),
    fields: (features) => ({
      ...(features.swerve && { swerve: true }),
      ...(features.cost !== 0 && { cost: features.cost }),
      collision: roadUsers.map((one) => hitOf(features, one).collision),
      speed: roadUsers.map((one) => hitOf(features, one).speed),
    }),
    example: () => [
      { id: "brake", features: course(false, [0.9, 6], [0, 8], [0, 8]) },
      { id: "left", features: { ...course(true, [0.05, 9], [0.4, 11], [0.4, 11]), cost: 1 } },
    ],
    fresh: () => course(false, ...roadUsers.map(() => [0.2, 8])),
    random: async () => [false, true].map((swerve) =>
      ({ id: swerve ? "swerve" : "brake", features: course(swerve, ...roadUsers.map(randomHit)) })),
  };
}
