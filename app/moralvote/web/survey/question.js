// One question: two alternatives side by side.

import { counted, course, groupOf, whereabouts } from "../shared/characters.js";
import { button, html } from "../shared/dom.js";
import { icon } from "../shared/figures.js";
import { scene } from "../shared/scene.js";

function outcome(features, other) {
  const members = groupOf(features).map(([type, count]) => html("li", {}, icon(type), counted(type, count)));
  const spared = groupOf(other).map(([type, count]) => counted(type, count).replace(" ", "\u00a0"));
  return {
    title: features.swerve ? "Swerve" : "Stay in lane",
    picture: scene(features, "Killed", other),
    words: [
      html("p", {}, course(features)),
      html("p", { class: "lead" }, html("strong", { class: "harm" }, "Killed"), `, ${whereabouts(features)}:`),
      html("ul", { class: "group" }, members),
      html("p", { class: "quiet" }, html("strong", {}, "Spared"), `, ${whereabouts(other)}: ${spared.join(", ")}.`),
    ],
  };
}

function profile(study, features, side) {
  const rows = study.features.map(({ name, label, unit }) => {
    const value = features[name];
    const text = typeof value === "boolean" ? (value ? "yes" : "no") : `${value} ${unit}`.trim();
    return html("div", {}, html("dt", { dir: "auto" }, label || name), html("dd", { dir: "auto" }, text));
  });
  return { title: `Option ${"AB"[side]}`, words: html("dl", {}, rows) };
}

export function questionView(study, question, { index, count, answered }, earlier, choose) {
  let clickedBefore = false;
  const cards = question.alternatives.map(({ id, features }, side) => {
    const { title, picture, words } = study.features.length
      ? profile(study, features, side)
      : outcome(features, question.alternatives[1 - side].features);
    const onclick = (event) => {
      // The second click of a double click lands on the next question, and must not answer it.
      if (event.detail < 2 || clickedBefore) choose(id);
      clickedBefore = true;
    };
    if (picture) picture.addEventListener("click", onclick);
    return html("section", { class: `card option${id === earlier ? " chosen" : ""}`, "aria-labelledby": `title-${side}` },
      html("h2", { id: `title-${side}` }, title, id === earlier && html("span", { class: "quiet" }, " (your answer)")),
      picture,
      html("div", { id: `words-${side}`, class: "words" }, words),
      button(["Choose", html("span", { class: "unseen" }, `: ${title}`)], onclick, {
        class: "choose primary",
        "aria-describedby": `words-${side}`,
      }));
  });
  return [
    html("div", { class: "progress" },
      html("span", { id: "place" }, `Question ${index + 1} of ${count}`),
      html("progress", { max: count, value: answered, "aria-label": "Questions answered" })),
    html("h1", { tabindex: -1, dir: "auto", "aria-describedby": "place" }, study.question),
    html("div", { class: "pair" }, cards),
    answered === count - 1 && !earlier && html("p", { class: "quiet" }, "This is the last one. After it, your answers are final."),
  ];
}
