// The survey's flow: welcome, questions, results. The server holds all state but the voter's id.

import { call } from "../shared/api.js";
import { button, byId, copyText, html, put } from "../shared/dom.js";
import { questionView } from "./question.js";
import { resultsView } from "./results.js";

const STORAGE_KEY = `moralvote voter ${location.pathname}`;

let study;
let session = null; // {voter, questions, answers: Map of question to chosen}
let busy = false;

function storedVoter(voter) {
  try {
    if (voter) localStorage.setItem(STORAGE_KEY, voter);
    if (voter === null) localStorage.removeItem(STORAGE_KEY);
    return localStorage.getItem(STORAGE_KEY);
  } catch {
    // With storage blocked, only the address outlasts a reload.
    if (voter !== undefined) history.replaceState(null, "", voter ? `#${voter}` : location.pathname);
    return null;
  }
}

/** Wrap an action so that one runs at a time, and a failure is told and loses nothing. */
const attempt = (failure, action) => async (...given) => {
  if (busy) return;
  busy = true;
  put(byId("problem"));
  try {
    await action(...given);
  } catch (error) {
    if (error.status === 404 && session) {
      leave("These answers have been deleted.");
    } else if (error.status === 409) {
      location.reload(); // finished in another tab
    } else {
      put(byId("problem"), `${failure}: ${error.message}. `, !byId("view").firstChild && retry());
      byId("problem").scrollIntoView({ block: "nearest" });
    }
  } finally {
    busy = false;
  }
};

const retry = () => button("Try again", () => location.reload());

function show(...content) {
  put(byId("view"), content);
  byId("view").querySelector("h1").focus({ preventScroll: true });
  scrollTo(0, 0);
}

function welcome(notice) {
  show(html("section", { class: "card narrow" },
    html("h1", { tabindex: -1, dir: "auto", "aria-describedby": notice && "notice" }, study.title || study.question),
    notice && html("p", { id: "notice", class: "notice" }, notice),
    study.introduction && html("p", { dir: "auto" }, study.introduction),
    html("p", {}, `You will compare ${study.questions} ${study.questions === 1 ? "pair" : "pairs"}, `,
      "and then see what your answers imply. You can stop at any time and go on later."),
    html("p", { class: "quiet" },
      "Your answers will be used to train a model of what people choose. They are kept under a ",
      "random id, with no name, address or detail of your device, and you can delete them."),
    button("Start", start, { class: "primary" })));
}

function leave(notice) {
  session = null;
  storedVoter(null);
  welcome(notice);
}

async function enter({ voter, questions, answers = [] }) {
  session = { voter, questions, answers: new Map(answers.map((one) => [one.question, one.chosen])) };
  storedVoter(voter);
  await goOn();
}

const firstOpen = () => session.questions.findIndex(({ id }) => !session.answers.has(id));

async function goOn() {
  if (firstOpen() >= 0) return ask(firstOpen());
  const results = await call(`voters/${session.voter}/results`);
  show(resultsView(results, attempt("The results could not be loaded", goOn)), yourAnswers());
}

function ask(index) {
  const question = session.questions[index];
  const choose = attempt("That did not go through. Please choose again. The cause", async (chosen) => {
    const body = { question: question.id, chosen };
    const { remaining } = await call(`voters/${session.voter}/answers`, { body });
    session.answers.set(question.id, chosen);
    if (remaining && index + 1 < session.questions.length) ask(index + 1);
    else await enter(await call(`voters/${session.voter}`));
  });
  const place = { index, count: session.questions.length, answered: session.answers.size };
  show(
    questionView(study, question, place, session.answers.get(question.id), choose),
    html("div", { class: "row spread" },
      index > 0 && button("Back", () => busy || ask(index - 1)),
      html("span", { class: "quiet keys" }, "Keys: ← or 1 for the left, → or 2 for the right."),
      deleteButton()));
}

const deleteButton = () =>
  button("Delete my answers", () => byId("confirm-deletion").showModal(), { class: "danger" });

function yourAnswers() {
  const link = html("code", { class: "copyable" }, new URL(`#${session.voter}`, location).href);
  const status = html("span", { role: "status", class: "quiet" });
  return html("section", { class: "card narrow" },
    html("h2", {}, "Your answers"),
    html("p", {}, "Keep this private link if you may want to see or delete them from another device."),
    link,
    html("div", { class: "row" },
      button("Copy the link", () => copyText(link, status)),
      button("Let someone else answer here", () => leave("The last answers are saved, and this device no longer shows them.")),
      deleteButton(),
      status));
}

const start = attempt("The survey could not start", async () => {
  // Another tab may have started since this one was opened.
  await enter((await findVoter(storedVoter())) ?? (await call("voters", { body: {} })));
});

async function findVoter(voter) {
  try {
    return voter ? await call(`voters/${voter}`) : null;
  } catch (error) {
    if (error.status === 404) return null;
    throw error;
  }
}

const load = attempt("The survey could not be loaded", async () => {
  study = await call("study");
  document.title = study.title || study.question;
  const linked = location.hash.match(/^#([0-9a-f]{32})$/)?.[1];
  if (linked) history.replaceState(null, "", location.pathname + location.search);
  const found = await findVoter(linked ?? storedVoter());
  if (found) await enter(found);
  else welcome(linked && "That link's answers have been deleted, or belong to another survey.");
});

const deleteAnswers = attempt("Your answers could not be deleted", async () => {
  await call(`voters/${session.voter}`, { method: "DELETE" });
  leave("Your answers have been deleted.");
});

byId("keep").addEventListener("click", () => byId("confirm-deletion").close());
byId("delete").addEventListener("click", () => {
  byId("confirm-deletion").close();
  deleteAnswers();
});

addEventListener("keydown", (event) => {
  const side = { ArrowLeft: 0, 1: 0, ArrowRight: 1, 2: 1 }[event.key];
  const modified = event.altKey || event.ctrlKey || event.metaKey;
  if (side === undefined || event.repeat || modified || byId("confirm-deletion").open) return;
  document.querySelectorAll("button.choose")[side]?.click();
});

addEventListener("hashchange", load);
load();
