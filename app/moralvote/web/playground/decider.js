// Turns every edit into a request to the service, and shows the response.

import { byId, html, put } from "../shared/dom.js";
import { ask, askAll } from "./asking.js";
import { countriesView } from "./countries.js";
import { showCurlLine } from "./curl.js";
import { explanationView, glanceView, verdictView } from "./explanation.js";
import { showModel } from "./model.js";
import { variationsOf, variationsView } from "./variations.js";

const PAUSE_MS = 25; // between requests, so that dragging does not ask at every pixel
const REST_MS = 120; // the comparisons take many requests, so they wait until the edits stop
const MOST_COMPARED = 200; // alternatives; with more, those requests would hold up the service

const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

export class Decider {
  #settings;
  #fail;
  #view;
  #newest = 0; // edits are numbered
  #oldestWanted = 0; // responses to earlier edits are dropped
  #isAsking = false;
  #stopWaiting = () => {};

  /** `fail` is told if the service refuses the token. */
  constructor(settings, fail) {
    this.#settings = settings;
    this.#fail = fail;
  }

  /** Decide on this view's request from now on. */
  watch(view) {
    this.#view = view;
    put(byId("comparisons"));
    this.changed();
  }

  /** Ask again at once, and drop any response that is still on its way. */
  changed() {
    this.#oldestWanted = this.#newest + 1;
    this.#stopWaiting();
    this.moved();
  }

  /** Ask again once the response on its way has been shown, so that the decision follows a drag. */
  moved() {
    this.#newest += 1;
    byId("decision").dataset.state = "waiting";
    if (!this.#isAsking) this.#catchUp();
  }

  async #catchUp() {
    this.#isAsking = true;
    let asked = 0;
    while (asked < this.#newest) {
      await pause(PAUSE_MS);
      asked = this.#newest;
      await new Promise((resolve) => {
        this.#stopWaiting = resolve;
        this.#decide(asked).finally(resolve);
      });
    }
    this.#isAsking = false;
  }

  async #decide(edit) {
    const view = this.#view;
    const path = `${view.prefix}explain`;
    const request = { ...this.#settings.read(), ...view.read() };
    showCurlLine(path, request);
    try {
      const mistake = view.mistake();
      if (mistake) throw new Error(mistake);
      const response = await ask(path, request);
      // The worth of a risk depends on the other alternatives, so only dilemmas can be asked in pairs.
      const duels = view.prefix ? [] : await askDuels(request, response);
      await showModel(response.model);
      if (edit < this.#oldestWanted) return;
      showDecision(response, duels);
      view.mark(response);
      this.#compare(edit, view.prefix, request, response.winner);
    } catch (error) {
      if (edit < this.#oldestWanted) return;
      if (error.status === 401) this.#fail(error);
      showNoDecision(error.message);
      view.mark(null, error.message);
      if (edit === this.#newest) byId("decision").dataset.state = "settled";
    }
  }

  async #compare(edit, prefix, request, winner) {
    await pause(REST_MS);
    if (edit !== this.#newest) return;
    const comparisons = await comparisonsView(this.#settings, prefix, request, winner);
    if (edit !== this.#newest) return;
    put(byId("comparisons"), comparisons);
    byId("decision").dataset.state = "settled";
  }
}

/** What other countries, models, rules and policies would choose. */
async function comparisonsView(settings, prefix, request, winner) {
  if (request.alternatives.length > MOST_COMPARED) return null;
  const variations = variationsOf(request, settings.offer);
  const countries = prefix ? [] : settings.countries; // too many without a batch route
  const requests = [...variations.map((one) => one.request), ...countries.map((country) => ({ ...request, country }))];
  const results = await askAll(prefix, requests).catch(() => null); // the decision stands without them
  return results && [
    countriesView(countries, results.slice(variations.length), winner),
    variationsView(variations, results, winner),
  ];
}

/** The winner against each alternative that the response's own `support` leaves out. */
function askDuels(request, { winner, runner_up: runnerUp }) {
  const best = request.alternatives.find(({ id }) => id === winner);
  const others = request.alternatives.filter(({ id }) => id !== winner && id !== runnerUp);
  return Promise.all(others.map((other) => ask("explain", { ...request, alternatives: [best, other] })));
}

function showDecision(response, duels) {
  put(byId("problem"));
  put(byId("verdict"), verdictView(response));
  put(byId("glance"), glanceView(response));
  put(byId("explanation"), explanationView(response, duels));
}

function showNoDecision(reason) {
  put(byId("verdict"), html("h2", {}, "No decision"), html("p", { class: "problem" }, reason));
  put(byId("glance"), html("strong", {}, "No decision"), " ", html("span", {}, reason));
  put(byId("explanation"));
  put(byId("comparisons"));
}
