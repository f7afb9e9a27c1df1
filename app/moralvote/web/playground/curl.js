// The request as a curl line for a POSIX shell.

import { byId, copyText, html, put } from "../shared/dom.js";
import { hasToken } from "./asking.js";

const LONGEST_BODY = 30_000; // characters; a longer body goes in a file, as a shell may refuse it
const FILE_NAME = "request.json";

let body = "";

const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

export function showCurlLine(path, request) {
  body = JSON.stringify(request);
  const needsFile = body.length > LONGEST_BODY;
  const words = [`curl ${quoted(new URL(path, location).href)}`];
  if (hasToken()) words.push('-H "Authorization: Bearer $MORALVOTE_TOKEN"');
  words.push("-H 'Content-Type: application/json'");
  words.push(needsFile ? `-d @${FILE_NAME}` : `-d ${quoted(body)}`);
  put(byId("curl"), words.join(" "));
  put(byId("copied"));
  byId("save").hidden = !needsFile;
}

function saveBody() {
  const href = URL.createObjectURL(new Blob([body], { type: "application/json" }));
  html("a", { href, download: FILE_NAME }).click();
  URL.revokeObjectURL(href);
}

byId("copy").addEventListener("click", () => copyText(byId("curl"), byId("copied")));
byId("save").addEventListener("click", saveBody);
