// The request's model, country, rule and policy.

import { put } from "../shared/dom.js";
import { countryOptions } from "./countries.js";
import { choice } from "./fields.js";

const same = (name) => [name, name];

export class Settings {
  #container;
  #changed;
  #values;

  /** `offer` is the response of GET /models. */
  constructor(container, offer, changed) {
    this.offer = offer;
    this.#container = container;
    this.#changed = changed;
    this.#values = this.#defaults();
    this.#draw();
  }

  /** Those that the chosen model can be shifted to. */
  get countries() {
    return this.offer.models.find(({ name }) => name === this.#values.model)?.countries ?? [];
  }

  read() {
    return Object.fromEntries(Object.entries(this.#values).filter(([, value]) => value));
  }

  /** Set the lists as a pasted request has them, and return the rest of it. */
  takeFrom(request) {
    const rest = { ...request };
    this.#values = this.#defaults();
    for (const name of Object.keys(this.#values)) {
      const value = request[name] ?? "";
      if (typeof value !== "string") continue; // it stays in the request, for the service to refuse
      if (value) this.#values[name] = name === "country" ? value.toUpperCase() : value;
      delete rest[name];
    }
    this.#draw();
    return rest;
  }

  #defaults() {
    const { offer } = this;
    return { model: offer.default, country: "", rule: offer.rules[0], policy: offer.enforced_policy ?? "" };
  }

  #list(label, name, options) {
    return choice(label, options, this.#values[name], (value) => {
      this.#values[name] = value;
      if (name === "model") this.#modelChanged();
      this.#changed();
    });
  }

  #modelChanged() {
    if (!this.countries.includes(this.#values.country)) this.#values.country = "";
    this.#container.children[1].replaceWith(this.#countryList());
  }

  #countryList() {
    const list = this.#list("Country", "country", [["", "as trained"], ...countryOptions(this.countries)]);
    list.control.disabled = list.control.length === 1;
    list.hidden = list.control.disabled && !this.offer.models.some((model) => model.countries.length > 0);
    return list;
  }

  #policyList() {
    const { enforced_policy: enforced, policies } = this.offer;
    const options = enforced ? [[enforced, `${enforced} (enforced)`]] : [["", "none"], ...policies.map(({ name }) => same(name))];
    const list = this.#list("Policy", "policy", options);
    list.control.disabled = Boolean(enforced) && list.control.length === 1;
    return list;
  }

  #draw() {
    const { offer } = this;
    const models = new Set([offer.default, ...offer.models.map(({ name }) => name)]);
    put(this.#container,
      this.#list("Model", "model", [...models].map(same)),
      this.#countryList(),
      this.#list("Rule", "rule", offer.rules.map(same)),
      this.#policyList());
  }
}
