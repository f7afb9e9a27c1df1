// Building the page. Strings become text nodes or attribute values, never markup.

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name.slice("on".length), value);
    else if (name === "style") Object.assign(node.style, value); // the CSP forbids the attribute
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...present(children));
  return node;
}

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

export const html = (tag, attributes = {}, ...children) =>
  fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export const byId = (id) => document.getElementById(id);

export const put = (node, ...children) => node.replaceChildren(...present(children));

export const button = (label, onclick, attributes = {}) =>
  html("button", { type: "button", onclick, ...attributes }, label);

export function table(attributes, headers, rows) {
  const head = html("tr", {}, headers.map((text) => html("th", { scope: "col" }, text)));
  const body = rows.map(([first, ...rest]) =>
    html("tr", {}, html("th", { scope: "row" }, first), rest.map((cell) => html("td", {}, cell))),
  );
  return html("table", attributes, html("thead", {}, head), html("tbody", {}, body));
}

/** No estimate is certain, so none is shown as 0% or 100%. */
export function percent(share) {
  const whole = Math.round(share * 100);
  if (whole < 1) return "under 1%";
  return whole > 99 ? "over 99%" : `${whole}%`;
}

/** Copy an element's text. Where the browser forbids that, as on plain HTTP, select it. */
export async function copyText(source, status, copied = "Copied.", selected = "Selected. Now copy it.") {
  try {
    await navigator.clipboard.writeText(source.textContent);
    status.textContent = copied;
  } catch {
    getSelection().selectAllChildren(source);
    status.textContent = document.execCommand("copy") ? copied : selected;
  }
}

/** A number with its sign, and at least two significant digits. */
export function signed(number) {
  const size = Math.abs(number);
  if (size === 0) return "0";
  const sign = number < 0 ? "−" : "+";
  if (size < 1e-4 || size >= 1e6) return sign + size.toExponential(1);
  return sign + (size < 0.1 ? size.toPrecision(2) : size.toFixed(2));
}
