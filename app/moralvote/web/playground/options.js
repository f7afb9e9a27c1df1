// The `baseline` and the `tolerance` of a request on risks or trajectories.

import { html } from "../shared/dom.js";
import { choice } from "./fields.js";
import { harmText } from "./words.js";

const TOLERANCES = [0, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1];

/** The lists edit those two fields of `request`, and leave out one that has its default. `ids` are the alternatives'. */
export function riskOptions(request, ids, changed) {
  const setter = (name) => (value) => {
    if (value) request[name] = value;
    else delete request[name];
    changed();
  };
  const tolerance = request.tolerance ?? 0;
  const offered = new Set(TOLERANCES);
  if (typeof tolerance === "number" && tolerance > 0) offered.add(tolerance); // from a pasted request
  const tolerances = [...offered].sort((a, b) => a - b).map((value) => [value, harmText(value)]);
  const baseline = typeof request.baseline === "number" ? String(request.baseline) : request.baseline ?? "";
  const baselines = [["", "none"], ...ids.map((id) => [id, id])];
  return html("div", { class: "options" },
    html("div", {},
      choice("Baseline", baselines, baseline, setter("baseline")),
      html("p", { class: "quiet" },
        "What happens anyway. Only risk beyond it counts as caused by a swerve. ",
        "With none, it is each person's greatest risk without a swerve.")),
    html("div", {},
      choice("Tolerance", tolerances, tolerance, setter("tolerance")),
      html("p", { class: "quiet" },
        "Alternatives within this chance of one death from the best count as tied, and the lowest cost wins.")));
}
