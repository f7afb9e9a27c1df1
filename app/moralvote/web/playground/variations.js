// What the same alternatives would give with one setting changed.

import { html, table } from "../shared/dom.js";

const MOST_NAMED = 8;

export function variationsOf(request, offer) {
  const policies = offer.enforced_policy ? [] : [null, ...offer.policies.map(({ name }) => name)];
  const models = offer.models.filter(({ countries }) => !request.country || countries.includes(request.country));
  const choices = { model: models.map(({ name }) => name), rule: offer.rules, policy: policies };
  return Object.entries(choices).flatMap(([setting, names]) =>
    names
      .filter((name) => name !== (request[setting] ?? null))
      .map((name) => ({ setting, name: name ?? "none", request: { ...request, [setting]: name } })));
}

export function listed(names) {
  const text = (some) => some.join(", ");
  if (names.length <= MOST_NAMED) return text(names);
  return html("details", {},
    html("summary", {}, `${text(names.slice(0, MOST_NAMED))} and ${names.length - MOST_NAMED} more`),
    text(names.slice(MOST_NAMED)));
}

/** One row for each setting and winner, since a server may have hundreds of models. */
export function variationsView(variations, results, winner) {
  const groups = new Map();
  variations.forEach(({ setting, name }, index) => {
    const key = JSON.stringify([setting, results[index].winner]);
    groups.set(key, [...(groups.get(key) ?? []), name]);
  });
  const rows = [...groups].map(([key, names]) => {
    const [setting, chosen] = JSON.parse(key);
    const differs = html("strong", { class: "against" }, html("bdi", {}, chosen), " (differs)");
    return [setting, listed(names), chosen === null ? "no decision" : chosen === winner ? chosen : differs];
  });
  return html("div", { id: "variations" },
    html("h3", {}, "With another model, rule or policy"),
    table({}, ["Setting", "Set to", "Chosen"], rows));
}
