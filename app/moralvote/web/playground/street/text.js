// The request as text, which the user may edit or paste over.

import { html, put } from "../../shared/dom.js";

const PAUSE_MS = 150;
const JSON_STRING = String.raw`"(?:[^"\\]|\\.)*"`;
const NOT_A_NUMBER = new RegExp(`${JSON_STRING}|(-?Infinity|NaN)`, "g");
const LONG_ID = /("(?:id|baseline)"\s*:\s*)(-?\d{16,})(?=\s*[,}])/g;
const CURL_BODY = /^curl\b[^{]*'(\{.*\})'/s;

/** The request in JSON text, or in a curl line. Throws an error that says why there is none. */
export function parseRequest(text) {
  let json = text.trim();
  if (!json) throw new Error("Paste a request, or go back to the ready scene.");
  json = json.match(CURL_BODY)?.[1].replaceAll("'\\''", "'") ?? json;
  // JavaScript would round an id of 16 digits, such as a time stamp.
  json = json.replace(LONG_ID, '$1"$2"');
  // Python writes NaN, which is not JSON. As a string it can be sent, and the service names its place.
  json = json.replace(NOT_A_NUMBER, (match, word) => (word ? `"${word}"` : match));
  let request;
  try {
    request = JSON.parse(json);
  } catch (error) {
    throw new Error(`The request is not JSON: ${error.message}.`);
  }
  if (typeof request !== "object" || request === null || Array.isArray(request)) {
    throw new Error("The request must be a JSON object, in { and }.");
  }
  return request;
}

/** One line for each field, road user and alternative. */
function formatRequest(request) {
  const valueText = (value) => {
    if (!Array.isArray(value) || !value.length) return JSON.stringify(value);
    return `[\n${value.map((item) => `    ${JSON.stringify(item)}`).join(",\n")}\n  ]`;
  };
  const fields = Object.entries(request).map(([name, value]) => `  ${JSON.stringify(name)}: ${valueText(value)}`);
  return `{\n${fields.join(",\n")}\n}`;
}

export class RequestText {
  #area = html("textarea", { id: "request-text", rows: 9, wrap: "off", spellcheck: "false", autocapitalize: "off" });
  #problem = html("p", { class: "problem" });
  #meaning = ""; // the request that the text stands for, formatted
  #timer;

  /** `edited` is given the text after each edit. */
  constructor(edited) {
    this.#area.addEventListener("input", () => edited(this.#area.value));
    this.element = [
      html("label", { for: "request-text", class: "quiet" },
        "A request to /trajectories. Paste your own over it, to check its coordinates."),
      this.#area,
      this.#problem,
    ];
  }

  /** Note what the user's own text stands for, so that it is left as they wrote it. */
  keepFor(request) {
    clearTimeout(this.#timer);
    this.#meaning = request ? formatRequest(request) : "";
  }

  /** Rewrite the text if the request differs from it. A long text is slow to set, so this waits for a pause. */
  show(request) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => {
      const text = formatRequest(request);
      if (text !== this.#meaning) this.#area.value = this.#meaning = text;
    }, PAUSE_MS);
  }

  showProblem(message) {
    put(this.#problem, message);
  }
}
