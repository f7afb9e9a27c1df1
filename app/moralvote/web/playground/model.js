// The details of the model that decided: where it came from, and what its trainer warned of.

import { byId, html, put } from "../shared/dom.js";
import { ask } from "./asking.js";
import { counted } from "./words.js";

const known = new Map(); // responses of GET /model, by digest
let wanted;

/** Takes the `model` of a decision. */
export async function showModel({ name, digest }) {
  wanted = digest;
  if (!known.has(digest)) known.set(digest, await ask(`model?${new URLSearchParams({ name })}`));
  if (digest !== wanted) return;
  const { voters, comparisons, source, credit, simulated, warnings } = known.get(digest);
  put(byId("model-title"),
    "About the model ", html("bdi", {}, name),
    warnings.length > 0 && html("span", { class: "against" }, ` · ${counted(warnings.length, "warning")} from training`));
  put(byId("model-details"),
    html("p", {},
      `It was learned from ${counted(comparisons, "comparison")} by `,
      `${counted(voters, simulated ? "simulated voter" : "voter")}, in ${source}. ${credit}`),
    warnings.length > 0 && html("ul", { class: "warnings", "aria-label": "From training" },
      warnings.map((text) => html("li", {}, text))));
}
