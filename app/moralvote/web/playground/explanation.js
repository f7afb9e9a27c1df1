// The answer of POST /explain, for a reader.

import { html, percent, signed, table } from "../shared/dom.js";

const named = (id) => html("bdi", { class: "name" }, id);

export function verdictView({ winner, winners, summary }) {
  return [
    html("h2", {}, winners.length > 1 ? "Tied; first by name: " : "Chosen: ", named(winner)),
    html("p", {}, summary),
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

/** An `alike` principle shares one total evenly among its features. Show that total as one. */
function pooled({ reasons }) {
  const groups = new Map();
  for (const reason of reasons) {
    const key = reason.principle ?? reason;
    groups.set(key, [...(groups.get(key) ?? []), reason]);
  }
  const merged = [...groups.values()].map((group) => {
    const total = (field) => group.reduce((sum, reason) => sum + reason[field], 0);
    return group.length === 1 ? group[0] : {
      label: `total under ${group[0].principle}`,
      winner_value: total("winner_value"),
      runner_up_value: total("runner_up_value"),
      contribution: total("contribution"),
    };
  });
  return merged.sort((a, b) => Math.abs(b.contribution) - Math.abs(a.contribution));
}

function reasonsView(answer, domain) {
  const { winner, runner_up: runnerUp, decided_by: decidedBy } = answer;
  const reasons = pooled(answer);
  const inWords = (feature, value) => domain.word(feature, value) ?? Number(value.toPrecision(10));
  if (!reasons.length) return html("p", { class: "quiet" }, "The two differ in nothing that the vote weighs.");
  const largest = Math.max(...reasons.map(({ contribution }) => Math.abs(contribution)));
  const rows = reasons.map(({ feature, label, winner_value: ours, runner_up_value: theirs, contribution }) => [
    [
      html("bdi", {}, label ?? domain.label(feature)),
      " ",
      html("span", { class: "quiet values" }, `${inWords(feature, ours)} vs ${inWords(feature, theirs)}`),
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

export function explanationView(answer, duels, domain) {
  return [
    answer.warnings.length > 0 && html("ul", { class: "warnings", "aria-label": "Warnings" },
      answer.warnings.map((text) => html("li", {}, text))),
    principlesView(answer),
    html("h3", {}, "How the population splits"),
    [answer, ...duels].map((duel) => splitView(answer.winner, duel)),
    html("p", { class: "quiet" },
      "Predicted shares of voters. ",
      answer.decided_by === "vote" && [
        "Allowing for sampling error, the chance that ", named(answer.winner), " has a higher mean utility than ",
        named(answer.runner_up), ` is ${percent(answer.confidence)}.`,
      ]),
    html("h3", {}, "Reasons"),
    reasonsView(answer, domain),
  ];
}
