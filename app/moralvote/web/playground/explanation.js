// The answer of POST /explain, for a reader.

import { html, percent, signed, table } from "../shared/dom.js";

const named = (id) => html("bdi", { class: "name" }, id);

export function verdictView({ winner, winners, summary }) {
  return [
    html("h2", {}, winners.length > 1 ? "Tied; first by name: " : "Chosen: ", named(winner)),
    html("p", {}, summary),
  ];
}

function splitView({ winner, runner_up: runnerUp, support, confidence, decided_by: decidedBy }) {
  return [
    html("div", { class: "split", "aria-hidden": "true" }, html("span", { style: { width: `${support * 100}%` } })),
    html("p", { class: "sides", id: "support" },
      html("span", { class: "for" }, html("strong", {}, percent(support)), " prefer ", named(winner)),
      " ",
      html("span", { class: "against" }, html("strong", {}, percent(1 - support)), " prefer ", named(runnerUp))),
    html("p", { class: "quiet" },
      "Predicted shares of voters. ",
      decidedBy === "vote" && `Allowing for sampling error, the chance that this choice has the higher mean utility is ${percent(confidence)}.`),
  ];
}

function reasonsView({ winner, runner_up: runnerUp, reasons, decided_by: decidedBy }, domain) {
  if (!reasons.length) return html("p", { class: "quiet" }, "The two differ in nothing that the vote weighs.");
  const largest = Math.max(...reasons.map(({ contribution }) => Math.abs(contribution)));
  const rows = reasons.map(({ feature, winner_value: ours, runner_up_value: theirs, contribution }) => [
    [
      html("bdi", {}, domain.label(feature)),
      " ",
      html("span", { class: "quiet values" }, `${domain.value(feature, ours)} vs ${domain.value(feature, theirs)}`),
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

export function explanationView(answer, domain, firstChoices) {
  return [
    answer.warnings.length > 0 && html("ul", { class: "warnings", "aria-label": "Warnings" },
      answer.warnings.map((text) => html("li", {}, text))),
    principlesView(answer),
    html("h3", {}, "How the population splits"),
    splitView(answer),
    firstChoices,
    html("h3", {}, "Reasons"),
    reasonsView(answer, domain),
  ];
}
