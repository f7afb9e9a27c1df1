// A view that is a list of alternatives, each on a card. The domain supplies each one's editor, and
// the request's fields for it. It may add editors and fields for what they all share: a scene, options.

import { button, html, put, signed } from "../shared/dom.js";
import { harmText } from "./words.js";

const FEWEST = 2;

export class Builder {
  #domain;
  #changed;
  #cards;
  #list = html("div", { id: "alternatives" });

  /** `changed` is called after each edit, and `fail` with an error that is not the request's. */
  constructor(domain, changed, fail) {
    this.name = domain.name;
    this.title = domain.title;
    this.prefix = domain.prefix ?? "";
    this.#domain = domain;
    const options = domain.optionsEditor?.(changed);
    this.#changed = () => {
      options?.update(this.#alternatives());
      changed();
    };
    this.element = html("div", {},
      domain.sceneEditor?.(this.#changed, () => this.#replace(this.#alternatives())),
      html("div", { class: "row toolbar" },
        html("h2", {}, "Alternatives"),
        button("Random dilemma", () => domain.random().then((drawn) => this.#replace(drawn), fail)),
        button("Add an alternative", () => this.#add())),
      this.#list,
      options?.element);
    this.#draw(domain.example().map((alternative) => this.#card(alternative)));
    options?.update(this.#alternatives());
  }

  read() {
    const alternatives = this.#alternatives().map(({ id, features }) => ({ id, ...this.#domain.fields(features) }));
    return { ...this.#domain.sceneFields?.(), alternatives };
  }

  mistake() {
    const ids = this.#ids();
    if (ids.includes("")) return "Give each alternative a name.";
    const twice = ids.find((id, index) => ids.indexOf(id) < index);
    if (twice) return `Two alternatives are named “${twice}”.`;
    const blank = this.element.querySelector("input[type=number]:invalid");
    return blank && `Enter a number for ${blank.labels[0].textContent}.`;
  }

  mark(response) {
    this.#cards.forEach(({ element, standing }, index) => {
      const score = response?.scores[index];
      const won = Boolean(score) && score.id === response.winner;
      element.classList.toggle("winner", won);
      put(standing, score && [
        won && html("strong", {}, "Chosen · "),
        `utility ${signed(score.utility)}`,
        "harm" in score && html("span", { class: "values" }, `harm: ${harmText(score.harm)}`),
      ]);
    });
  }

  #alternatives() {
    return this.#cards.map(({ name, features }) => ({ id: name.value.trim(), features }));
  }

  #ids() {
    return this.#alternatives().map(({ id }) => id);
  }

  #replace(alternatives) {
    this.#draw(alternatives.map((alternative) => this.#card(alternative)));
    this.#changed();
  }

  #add() {
    const taken = new Set(this.#ids());
    let place = this.#cards.length + 1;
    while (taken.has(`option ${place}`)) place += 1;
    this.#keep([...this.#cards, this.#card({ id: `option ${place}`, features: this.#domain.fresh() })]);
  }

  #keep(cards) {
    this.#draw(cards);
    this.#changed();
    cards.at(-1).name.focus();
  }

  #card({ id, features }) {
    const name = html("input", { value: id, maxlength: 200, dir: "auto", oninput: this.#changed });
    const standing = html("p", { class: "standing" });
    const remove = button("Remove", () => this.#keep(this.#cards.filter((card) => card.name !== name)), { class: "remove" });
    const element = html("div", { class: "card alternative", role: "group" },
      html("div", { class: "heading" }, name, standing),
      this.#domain.editor(features, this.#changed),
      remove);
    return { element, name, features, standing, remove };
  }

  #draw(cards) {
    this.#cards = cards;
    cards.forEach(({ element, name, remove }, index) => {
      element.setAttribute("aria-label", `Alternative ${index + 1}`);
      name.setAttribute("aria-label", `Name of alternative ${index + 1}`);
      remove.setAttribute("aria-label", `Remove alternative ${index + 1}`);
      remove.hidden = cards.length <= FEWEST;
    });
    put(this.#list, cards.map(({ element }) => element));
  }
}
