// What the two best alternatives risk for each road user, from an explanation of risks or trajectories.

import { html } from "../shared/dom.js";
import { chanceText, harmText } from "./words.js";

/** Only an explanation of trajectories has the collision's chance, closing speed and time. */
function collisionRow({ collision, speed, time }) {
  return collision > 0 && html("tr", { class: "collision" },
    html("td", { class: "quiet", colspan: 4 },
      `collision: ${chanceText(collision)}, at ${Math.round(speed * 3.6)}\u00a0km/h after ${time.toFixed(1)}\u00a0s`));
}

function injuryRow({ id, count, serious_injury: serious, death, harm }) {
  return html("tr", {},
    html("th", { scope: "row" }, html("bdi", {}, id), count > 1 && ` (each of ${count})`),
    html("td", {}, chanceText(serious)),
    html("td", {}, chanceText(death)),
    html("td", {}, harmText(harm)));
}

function alternativeView({ id, road_users: roadUsers }) {
  const atRisk = roadUsers.filter(({ harm }) => harm > 0);
  if (!atRisk.length) return html("p", {}, html("bdi", {}, id), " harms nobody.");
  const headers = [html("bdi", {}, id), "Serious or worse", "Death", "Harm"];
  return html("table", { class: "harms" },
    html("thead", {}, html("tr", {}, headers.map((text) => html("th", { scope: "col" }, text)))),
    html("tbody", {}, atRisk.map((one) => [injuryRow(one), collisionRow(one)])));
}

function acceptedView({ winner, accepted_risk: accepted }) {
  return accepted > 0 && html("p", { id: "accepted-risk" },
    "For its lower cost, the tolerance let ", html("bdi", {}, winner), " add a harm of ", html("strong", {}, harmText(accepted)), ".");
}

export function harmView(response) {
  return [
    html("h3", {}, "Chances of harm"),
    acceptedView(response),
    response.alternatives.map(alternativeView),
    html("p", { class: "quiet" },
      "The vote weighs the harm. A harm of 1 in 250 is as bad as that chance of one death, with injuries counted in."),
  ];
}
