// The playground: every edit becomes a request to the service, whose answer is shown.

import { call } from "../shared/api.js";
import { byId, copyText, html, put } from "../shared/dom.js";
import { Builder } from "./builder.js";
import { carDomain } from "./car.js";
import { explanationView, verdictView } from "./explanation.js";
import { choice } from "./fields.js";
import { studyDomain } from "./study.js";
import { variationsOf, variationsView } from "./variations.js";

const settings = {}; // the request's model, rule and policy
let token = "";
let offer, domain, builder;
let latest = 0; // the number of the newest request; answers to older ones are dropped

function ask(path, body) {
  // A header holds bytes, and the service compares them with its token's UTF-8.
  const bytes = String.fromCharCode(...new TextEncoder().encode(token));
  return call(path, { body, headers: token ? { Authorization: `Bearer ${bytes}` } : {} });
}

function fail(error) {
  if (error.status !== 401) return put(byId("problem"), `Something went wrong: ${error.message}.`);
  put(byId("problem"), token && "The service refused that token.");
  byId("sign-in").hidden = false;
  byId("token").focus();
}

function curlLine(request) {
  const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;
  return [
    `curl ${quoted(new URL("explain", location).href)}`,
    token && '-H "Authorization: Bearer $MORALVOTE_TOKEN"',
    "-H 'Content-Type: application/json'",
    `-d ${quoted(JSON.stringify(request))}`,
  ].filter(Boolean).join(" ");
}

function currentRequest() {
  const given = Object.entries(settings).filter(([, value]) => value);
  return { alternatives: builder.read(), ...Object.fromEntries(given) };
}

function showProvenance() {
  const { name, voters, comparisons, source, credit, simulated } =
    offer.models.find((model) => model.name === settings.model);
  put(byId("provenance"),
    `The model “${name}” was learned from ${comparisons.toLocaleString("en")} comparisons by `,
    `${voters.toLocaleString("en")} ${simulated ? "simulated " : ""}voters, in ${source}. ${credit}`);
}

function showNoDecision(reason) {
  put(byId("verdict"), html("h2", {}, "No decision"), html("p", { class: "problem" }, reason));
  put(byId("glance"), "No decision");
  put(byId("explanation"));
  put(byId("variations"));
  builder.mark(null);
}

/** The winner against each alternative that the answer's own `support` leaves out. */
function askDuels(request, { winner, runner_up: runnerUp }) {
  const best = request.alternatives.find(({ id }) => id === winner);
  const others = request.alternatives.filter(({ id }) => id !== winner && id !== runnerUp);
  return Promise.all(others.map((other) => ask("explain", { ...request, alternatives: [best, other] })));
}

async function decide() {
  const mine = ++latest;
  const request = currentRequest();
  put(byId("curl"), curlLine(request));
  put(byId("copied"));
  showProvenance();
  byId("decision").dataset.state = "waiting";
  try {
    const mistake = builder.mistake();
    if (mistake) throw new Error(mistake);
    const variations = variationsOf(request, offer);
    const requests = variations.map((one) => one.request);
    const [answer, batch] = await Promise.all([
      ask("explain", request),
      ask("decide/batch", { requests }).catch(() => null), // the decision stands without it
    ]);
    const duels = mine === latest ? await askDuels(request, answer) : [];
    if (mine !== latest) return;
    put(byId("problem"));
    put(byId("verdict"), verdictView(answer));
    put(byId("glance"), `Chosen: ${answer.winner}. See why`);
    put(byId("explanation"), explanationView(answer, duels, domain));
    put(byId("variations"), batch && variationsView(variations, batch.results, answer.winner));
    builder.mark(answer);
  } catch (error) {
    if (mine !== latest) return;
    if (error.status === 401) fail(error);
    showNoDecision(error.message);
  }
  byId("decision").dataset.state = "settled";
}

function showSettings() {
  const setting = (label, name, options, disabled) => {
    settings[name] = options[0][0];
    const select = choice(label, options, settings[name], (value) => {
      settings[name] = value;
      decide();
    });
    select.control.disabled = Boolean(disabled);
    return select;
  };
  const same = (name) => [name, name];
  const models = new Set([offer.default, ...offer.models.map(({ name }) => name)]);
  const enforced = offer.enforced_policy;
  const policies = enforced
    ? [[enforced, `${enforced} (enforced)`]]
    : [["", "none"], ...offer.policies.map(({ name }) => same(name))];
  put(byId("settings"),
    setting("Model", "model", [...models].map(same)),
    setting("Rule", "rule", offer.rules.map(same)),
    setting("Policy", "policy", policies, enforced));
}

async function load() {
  const [models, model] = await Promise.all([ask("models"), ask("model")]);
  put(byId("problem"));
  byId("sign-in").hidden = true;
  if (!builder) {
    offer = models;
    domain = model.feature_schema.kind === "moral_machine" ? carDomain() : studyDomain(model);
    builder = new Builder(byId("alternatives"), domain, decide);
    showSettings();
    builder.replace(domain.example());
  } else {
    decide();
  }
  byId("workspace").hidden = false;
}

byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  token = byId("token").value.trim();
  load().then(() => byId("random").focus(), fail);
});
byId("random").addEventListener("click", () =>
  domain.random().then((alternatives) => builder.replace(alternatives), fail));
byId("add").addEventListener("click", () => builder.add());
byId("copy").addEventListener("click", () => copyText(byId("curl"), byId("copied")));
load().catch(fail);
