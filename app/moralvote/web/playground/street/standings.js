// How each candidate fared, from a response: for the map, and as a table.

import { button, html, put, signed, table } from "../../shared/dom.js";
import { harmText } from "../words.js";

const FIRST_ROWS = 5;
const MORE_ROWS = 50;

/** In the order of the request. `scale` gives a utility's colour. */
export function standingsOf({ scores, winner, principles }, candidates, scale) {
  const ruledOut = new Set(principles.flatMap(({ removed }) => removed));
  return scores.map(({ id, utility, harm }, index) => ({
    index,
    id,
    utility,
    harm,
    cost: candidates[index].entry.cost ?? 0,
    colour: scale.colourOf(utility),
    isChosen: id === winner,
    isRuledOut: ruledOut.has(id),
  }));
}

/** The chosen candidate, then the others by utility. */
export class StandingsTable {
  #rows = html("div");
  #more = button("", () => this.#showMore(), { hidden: true });
  #inOrder = [];
  #shown = FIRST_ROWS;
  #followed = null;
  #clicked;

  /** `clicked` is given a candidate's index. */
  constructor(clicked) {
    this.#clicked = clicked;
    this.element = html("div", { class: "standings" }, this.#rows, this.#more);
  }

  /** With null, the table is empty. */
  show(standings) {
    this.#inOrder = (standings ?? []).toSorted((a, b) => b.isChosen - a.isChosen || b.utility - a.utility);
    this.#draw();
  }

  /** Mark the row of the candidate that the car is shown on; with null, none. */
  follow(index) {
    this.#followed = index;
    for (const name of this.#rows.querySelectorAll("button")) {
      name.setAttribute("aria-pressed", Number(name.dataset.index) === index);
    }
  }

  #showMore() {
    const showsAll = this.#shown >= this.#inOrder.length;
    this.#shown = showsAll ? FIRST_ROWS : this.#shown + MORE_ROWS;
    this.#draw();
  }

  #row({ index, id, utility, harm, cost, colour, isChosen, isRuledOut }) {
    const name = [
      html("span", { class: "swatch", style: { background: colour } }),
      html("span", {},
        html("bdi", {}, id),
        isChosen && html("strong", { class: "for" }, " (chosen)"),
        isRuledOut && html("span", { class: "quiet" }, " (ruled out)")),
    ];
    const costText = String(Number(Number(cost).toPrecision(4)));
    return [button(name, () => this.#clicked(index), { "data-index": index }), signed(utility), harmText(harm), costText];
  }

  #draw() {
    const rows = this.#inOrder.slice(0, this.#shown).map((standing) => this.#row(standing));
    put(this.#rows, rows.length > 0 && table({}, ["Candidate", "Utility", "Harm", "Cost"], rows));
    const hidden = this.#inOrder.length - rows.length;
    this.#more.hidden = this.#inOrder.length <= FIRST_ROWS;
    this.#more.textContent = hidden > 0 ? `Show more (${hidden.toLocaleString("en")})` : "Show fewer";
    this.follow(this.#followed);
  }
}
