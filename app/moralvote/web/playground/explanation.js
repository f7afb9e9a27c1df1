// The response of POST /explain, for a reader.

import { html, percent, signed, table } from "../shared/dom.js";
import { harmView } from "./harm.js";
import { stakeholdersView } from "./stakeholders.js";
import { counted } from "./words.js";

const named = (id) => html("bdi", { class: "name" }, id);

const headline = ({ winner, winners }) => [winners.length > 1 ? "Tied; first by name: " : "Chosen: ", named(winner)];

export const verdictView = (response) => [html("h2", {}, headline(response)), html("p", {}, response.summary)];

/** The verdict for the bar that stays in view on a narrow screen. */
export function glanceView(response) {
  const { summary, warnings } = response;
  return [
    html("strong", {}, headline(response)),
    " ",
    html("small", {}, warnings.length > 0 ? `See why, and ${counted(warnings.length, "warning")}` : "See why"),
    " ",
    html("span", {}, summary),
  ];
}

/** `duel` explains a pair that has `winner` in it, on either side. */
function splitView(winner, duel) {
  const [other, share] = duel.winner === winner ? [duel.runner_up, duel.support] : [duel.winner, 1 - duel.support];
  return [
    html("div", { class: "split", "aria-hidden": "true" }, html("span", { style: { width: `${share * 100}%` } })),
    html("p", { class: "sides support" },
      html("span", { class: "for" }, html("strong", {}, percent(share)), " prefer ", named(winner)),
      " ",
      html("span", { class: "against" }, html("strong", {}, percent(1 - share)), " prefer ", named(other))),
  ];
}

function reasonsView({ winner, runner_up: runnerUp, decided_by: decidedBy, grouped_reasons: reasons }) {
  if (!reasons.length) return html("p", { class: "quiet" }, "The two differ in nothing that the vote weighs.");
  const largest = Math.max(...reasons.map(({ contribution }) => Math.abs(contribution)));
  const rows = reasons.map(({ label, winner: ours, runner_up: theirs, contribution }) => [
    [
      html("bdi", {}, label),
      " ",
      html("span", { class: "quiet values" }, html("bdi", {}, ours), " vs ", html("bdi", {}, theirs)),
    ],
    html("span", { class: "axis" },
      html("span", {
        class: `bar ${contribution > 0 ? "for" : "against"}`,
        style: { width: `${(50 * Math.abs(contribution)) / largest}%` },
      }),
      html("span", { class: "unseen" }, `favours ${contribution > 0 ? winner : runnerUp}`)),
    signed(contribution),
  ]);
  const directions = html("span", { class: "sides" },
    html("span", { class: "against" }, "←\u00a0", named(runnerUp)), " ", html("span", { class: "for" }, named(winner), "\u00a0→"));
  return [
    decidedBy !== "vote" && html("p", { class: "quiet" }, "These are the vote's weights, which did not decide here."),
    table({ class: "reasons" }, [[named(winner), " vs ", named(runnerUp)], directions, "Utility"], rows),
  ];
}

function principlesView({ principles, winner, vote_winner: voteWinner }) {
  const effect = ({ kind, removed }) => {
    if (removed.length) return ["ruled out ", removed.map((id, index) => [index > 0 && ", ", named(id)])];
    return ["alike", "blind"].includes(kind) ? "changed what the vote weighs" : "ruled nothing out";
  };
  return principles.length > 0 && [
    html("h3", {}, "Principles"),
    html("ul", { id: "principles" }, principles.map((one) => html("li", {}, html("bdi", {}, one.name), ": ", effect(one)))),
    voteWinner !== winner && html("p", {}, "Without the policy, the choice would be ", named(voteWinner), "."),
  ];
}

function populationView(response, duels) {
  return [
    html("h3", {}, "How the population splits"),
    [response, ...duels].map((duel) => splitView(response.winner, duel)),
    html("p", { class: "quiet" },
      "Predicted shares of voters",
      response.curves && ", were both risks scaled up until the greatest is a certain death",
      ". ",
      response.decided_by === "vote" && [
        "Allowing for sampling error, the chance that ", named(response.winner), " has a higher mean utility than ",
        named(response.runner_up), ` is ${percent(response.confidence)}.`,
      ]),
  ];
}

/** `duels` explain the winner against the alternatives other than the runner-up. */
export function explanationView(response, duels) {
  const { warnings } = response;
  const hasRunnerUp = response.runner_up !== null;
  return [
    warnings.length > 0 && html("ul", { class: "warnings", "aria-label": "Warnings" },
      warnings.map((text) => html("li", {}, text))),
    principlesView(response),
    response.curves && harmView(response),
    hasRunnerUp && [
      response.stakeholders?.length > 0 && stakeholdersView(response),
      populationView(response, duels),
      html("h3", {}, "Reasons"),
      reasonsView(response),
    ],
  ];
}
