// Any other domain: a form made from the model's feature schema.

import { html } from "../shared/dom.js";
import { choice, number } from "./fields.js";

const YES_OR_NO = [[false, "no"], [true, "yes"]];
const OPT_OUT = "none";

const shortened = (value) => (Number.isInteger(value) ? value : Number(value.toPrecision(6)));

export function studyDomain({ feature_schema: { features: listed }, ranges, labels, units, has_opt_out: hasOptOut }) {
  const schema = listed.filter(({ name }) => !(hasOptOut && name === OPT_OUT));
  const optsOut = (features) => hasOptOut && Boolean(features[OPT_OUT]);
  const [labelOf, unitOf] = [labels, units].map((words) => new Map(Object.entries(words)));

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
    const label = labelOf.get(name) || name;
    const set = (value) => {
      features[name] = value;
      changed();
    };
    if (kind === "numeric") {
      const seen = [ranges[name].map(shortened).join(" to "), unitOf.get(name)].filter(Boolean).join(" ");
      return number(`${label} (seen: ${seen})`, features[name], set);
    }
    return choice(label, kind === "boolean" ? YES_OR_NO : levels.map((level) => [level, level]), features[name], set);
  }

  function editor(features, changed) {
    const form = html("fieldset", { class: "form", disabled: optsOut(features) },
      schema.map((one) => control(one, features, changed)));
    const optOut = (value) => {
      features[OPT_OUT] = form.disabled = value;
      changed();
    };
    return html("div", { class: "form" }, hasOptOut && choice("None of these", YES_OR_NO, optsOut(features), optOut), form);
  }

  return {
    editor,
    fields: (features) => ({ features: optsOut(features) ? { [OPT_OUT]: true } : { ...features } }),
    example: () => pair(() => 0.25, () => 0.75),
    fresh: () => featuresAt(() => 0.5),
    random: async () => pair(Math.random, Math.random),
  };
}
