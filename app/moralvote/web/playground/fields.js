// Labelled controls. Each gives its label element, whose `control` is the input.

import { html } from "../shared/dom.js";

const field = (label, control) => html("label", { class: "field" }, html("span", { dir: "auto" }, label), control);

/** `offered` are [value, text] pairs; a value may be of any type. A pasted `value` that is none of them is added. */
export function choice(label, offered, value, changed) {
  const options = [...offered];
  if (!options.some(([one]) => one === value)) options.push([value, typeof value === "string" ? value : JSON.stringify(value)]);
  const select = html("select", { onchange: () => changed(options[select.selectedIndex][0]) },
    options.map(([one, text]) => html("option", { selected: one === value }, text)));
  return field(label, select);
}

export function number(label, value, changed) {
  const oninput = ({ target }) => changed(target.valueAsNumber);
  return field(label, html("input", { type: "number", step: "any", required: true, value, oninput }));
}

/** `inWords` gives the text that is shown, and read out, for a value. */
export function slider(label, limits, value, inWords, changed) {
  const reading = html("b", { "aria-hidden": "true" }, inWords(value));
  const oninput = ({ target }) => {
    reading.textContent = inWords(target.valueAsNumber);
    target.setAttribute("aria-valuetext", reading.textContent);
    changed(target.valueAsNumber);
  };
  const input = html("input", { type: "range", min: 0, ...limits, value, "aria-valuetext": inWords(value), oninput });
  return field([label, reading], input);
}
