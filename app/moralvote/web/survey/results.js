// What the voter's answers imply, beside the population's.

import { button, html, percent } from "../shared/dom.js";

function estimate(kind, who, { chance, low, high }) {
  const at = (share) => `${share * 100}%`;
  return html("div", { class: `estimate ${kind}` },
    html("span", {}, who),
    html("span", { class: "track", "aria-hidden": "true" },
      html("span", { class: "range", style: { left: at(low), width: at(high - low) } }),
      html("span", { class: "mark", style: { left: at(chance) } })),
    html("span", {}, html("strong", {}, percent(chance)), " ",
      html("span", { class: "quiet" }, `(${Math.round(low * 100)} to ${Math.round(high * 100)})`)));
}

function verdict({ low, high }) {
  if (low > 0.5) return "Your answers point this way.";
  return high < 0.5 ? "Your answers point the other way." : "Your answers do not settle this.";
}

export function resultsView({ answers, population, comparisons }, refresh) {
  const rows = comparisons.map(({ label, you, population: others }) =>
    html("li", {},
      html("h2", { dir: "auto" }, label),
      html("p", { class: "quiet" }, verdict(you)),
      estimate("you", "You", you),
      others && estimate("others", "Population", others)));
  return html("section", { class: "card narrow" },
    html("h1", { tabindex: -1 }, "Thank you. Here is what your answers imply"),
    html("p", {},
      "Each line estimates the chance of a choice, with all else equal. The bar and the numbers in ",
      `brackets are its 90% range. Yours rest on your ${answers === 1 ? "one answer" : `${answers} answers`} alone, `,
      "so expect wide ranges. They describe these choices, and do not judge you."),
    html("p", { id: "population", class: "notice" }, population
      ? `The population here is ${population.description}`
      : "There is no population to show yet. It appears once ten people have finished, so that no one person's answers show."),
    html("ul", { class: "comparisons" }, rows),
    button("Refresh the comparison", refresh));
}
