// The playground: signs in, and offers the views that suit the service's model.
//
// A view is an editor for one kind of request. It has a `name`, a `title`, an `element`, the
// `prefix` of its routes, and these methods:
//   read()                the request, without the settings
//   mistake()             what the user must mend before the service is asked, if anything
//   mark(response, why)   show how each alternative fared; or, with null, why there is no decision

import { button, byId, put } from "../shared/dom.js";
import { ask, hasToken, useToken } from "./asking.js";
import { Builder } from "./builder.js";
import { carDomain } from "./car.js";
import { Decider } from "./decider.js";
import { riskDomain } from "./risks.js";
import { Settings } from "./settings.js";
import { Street } from "./street/street.js";
import { studyDomain } from "./study.js";

let decider;

function fail(error) {
  if (error.status !== 401) {
    put(byId("problem"), `Something went wrong: ${error.message}.`);
    return;
  }
  put(byId("problem"), hasToken() && "The service refused that token.");
  byId("sign-in").hidden = false;
  byId("token").focus();
}

function viewsFor(model, settings) {
  const builder = (domain) => new Builder(domain, () => decider.changed(), fail);
  if (model.feature_schema.kind !== "moral_machine") return [builder(studyDomain(model))];
  return [builder(carDomain()), builder(riskDomain()), new Street(settings, decider)];
}

/** Each view keeps what the user built in it. The address names it, as in `/#risks`. */
function showViews(views) {
  const tabs = views.map((view) => button(view.title, () => {
    history.replaceState(null, "", `#${view.name}`);
    open(view);
  }));

  function open(view) {
    tabs.forEach((tab, index) => tab.setAttribute("aria-pressed", views[index] === view));
    put(byId("view"), view.element);
    decider.watch(view);
  }

  const openNamed = () => open(views.find(({ name }) => `#${name}` === location.hash) ?? views[0]);
  put(byId("views"), tabs.length > 1 && tabs);
  window.addEventListener("hashchange", openNamed);
  openNamed();
}

async function load() {
  const [offer, model] = await Promise.all([ask("models"), ask("model")]);
  put(byId("problem"));
  byId("sign-in").hidden = true;
  if (decider) {
    decider.changed();
    return;
  }
  const settings = new Settings(byId("settings"), offer, () => decider.changed());
  decider = new Decider(settings, fail);
  byId("workspace").hidden = false;
  showViews(viewsFor(model, settings));
}

byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  useToken(byId("token").value.trim());
  load().then(() => byId("view").querySelector("button").focus(), fail);
});
byId("glance").addEventListener("click", () => byId("decision").scrollIntoView());
load().catch(fail);
