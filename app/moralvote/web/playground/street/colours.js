// The colour of a utility, and the legend that explains it.

import { html, signed } from "../../shared/dom.js";
import { ERROR_SHARE } from "./geometry.js";

const ORDERS_SHOWN = 1e4; // the worst shortfall, over the least that changes the colour
const SMALLEST_UNIT = 1e-6;

/**
 * Risks differ by orders of magnitude, so the scale is logarithmic. It runs over the shortfall from the
 * best utility, plus a `unit` that gives a utility of 0 a place on it.
 */
export function utilityScale(utilities) {
  const best = utilities.reduce((a, b) => Math.max(a, b));
  const worstShortfall = best - utilities.reduce((a, b) => Math.min(a, b));
  const unit = Math.max(Math.abs(best), worstShortfall / ORDERS_SHOWN, SMALLEST_UNIT);
  // The scale spans a unit at least, so that candidates that are nearly alike look alike.
  const span = Math.log1p(Math.max(worstShortfall / unit, 1));
  return {
    colourOf(utility) {
      const share = Math.log1p((best - utility) / unit) / span;
      return `color-mix(in oklch, var(--worst) ${(100 * share).toFixed(1)}%, var(--best))`;
    },
    utilityAt: (share) => best - unit * Math.expm1(share * span),
  };
}

const key = (kind, text) => html("span", { class: "key" }, html("span", { class: `sample ${kind}` }), text);

/** `scale` is null where there is no decision. */
export function legend(scale, anyRuledOut) {
  return [
    scale && html("div", { class: "scale" },
      html("div", { class: "sides" }, html("span", {}, "better"), " ", html("span", {}, "utility, log scale"), " ", html("span", {}, "worse")),
      html("div", { class: "ramp" }),
      html("div", { class: "sides ticks" }, [0, 0.5, 1].map((share) => html("span", {}, signed(scale.utilityAt(share)))))),
    html("div", { class: "keys" },
      scale ? key("chosen", "chosen") : key("undecided", "a candidate"),
      anyRuledOut && key("ruled-out", "ruled out"),
      key("error", `${ERROR_SHARE * 100}% sure to be inside`)),
  ];
}
