// Where each of a committee's groups stands, as a chart. The verdict's summary says it in a sentence.

import { html, percent } from "../shared/dom.js";
import { counted, ordinal } from "./words.js";

function row({ name, voters, support, first_choice: firstChoice, winner_rank: rank }, winner) {
  return html("tr", {},
    html("th", { scope: "row" }, html("bdi", {}, name), " ", html("span", { class: "quiet values" }, counted(voters, "voter"))),
    html("td", {},
      html("div", { class: "split", "aria-hidden": "true" }, html("span", { style: { width: `${support * 100}%` } })),
      html("span", { class: "quiet" },
        "chooses ", html("bdi", {}, firstChoice),
        rank > 1 && ["; ", html("bdi", {}, winner), ` is ${ordinal(rank)}`])),
    html("td", { class: "for" }, percent(support)));
}

export function stakeholdersView({ stakeholders, winner, runner_up: runnerUp }) {
  return html("div", { id: "stakeholders" },
    html("h3", {}, "Where each group stands"),
    html("table", {},
      html("caption", { class: "quiet" },
        "The predicted share of each group that prefers ", html("bdi", { class: "for" }, winner),
        " to ", html("bdi", { class: "against" }, runnerUp), ". The line marks a half."),
      html("tbody", {}, stakeholders.map((group) => row(group, winner)))));
}
