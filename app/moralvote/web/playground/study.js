// Any other domain: a form made from the model's feature schema.

import { html } from "../shared/dom.js";
import { choice, number } from "./fields.js";

const YES_OR_NO = [[false, "no"], [true, "yes"]];

export function studyDomain({ feature_schema: { features: schema }, ranges }) {
  /** The value that lies `share` of the way through what voters saw. */
  function valueAt({ name, kind, levels }, share) {
    const pick = (values) => values[Math.min(Math.floor(share * values.length), values.length - 1)];
    if (kind !== "numeric") return pick(kind === "boolean" ? [false, true] : levels);
    const [low, high] = ranges[name];
    const value = low + share * (high - low);
    const tidy = Number.isInteger(low) && Number.isInteger(high) ? Math.round(value) : Number(value.toPrecision(3));
    return Math.min(Math.max(tidy, low), high);
  }

  const featuresAt = (share) => Object.fromEntries(schema.map((one) => [one.name, valueAt(one, share())]));
  const pair = (...shares) => shares.map((share, side) => ({ id: "AB"[side], features: featuresAt(share) }));

  function control({ name, kind, levels }, features, changed) {
    const set = (value) => {
      features[name] = value;
      changed();
    };
    if (kind === "numeric") return number(`${name} (seen: ${ranges[name].join(" to ")})`, features[name], set);
    const options = kind === "boolean" ? YES_OR_NO : levels.map((level) => [level, level]);
    return choice(name, options, features[name], set);
  }

  const numeric = new Set(schema.filter(({ kind }) => kind === "numeric").map(({ name }) => name));
  return {
    editor: (features, changed) =>
      html("div", { class: "form" }, schema.map((one) => control(one, features, changed))),
    example: () => pair(() => 0.25, () => 0.75),
    fresh: () => featuresAt(() => 0.5),
    random: async () => pair(Math.random, Math.random),
    label: (feature) => feature.replace("=", " = "),
    word: (feature, value) => (feature && !numeric.has(feature) ? YES_OR_NO[value]?.[1] : null),
  };
}
