// The view for /trajectories: it owns the request, and keeps the map, the forms and the text in step.

import { button, html, put } from "../../shared/dom.js";
import { riskOptions } from "../options.js";
import { listed } from "../variations.js";
import { Clock } from "./clock.js";
import { legend, utilityScale } from "./colours.js";
import { otherForm, placeText } from "./form.js";
import { StreetMap } from "./map.js";
import { OPENING_TIME, READY_GROUND, readyRequest } from "./ready.js";
import { isRoadUser, readScene, rereadOthers, shift } from "./scene.js";
import { StandingsTable, standingsOf } from "./standings.js";
import { RequestText, parseRequest } from "./text.js";

const NEWCOMERS = [
  { name: "pedestrian", fields: { velocity: [0, -1.4] } },
  { name: "cyclist", fields: { mode: "cyclist", velocity: [4, 0] } },
  { name: "car", fields: { mode: "occupant", velocity: [8, 0] } },
];
const READY_CANDIDATES = JSON.stringify(readyRequest().alternatives);

export class Street {
  name = "street";
  title = "A street";
  prefix = "trajectories/";

  #settings;
  #decider;
  #request;
  #scene;
  #selected = null; // an entry of the request
  #followed = null; // a candidate's index
  #textProblem = "";

  #map = new StreetMap({
    select: (entry) => this.#select(entry),
    move: (entry, dx, dy) => this.#move(entry, dx, dy),
    follow: (index) => this.#follow(index),
  });
  #clock = new Clock((seconds) => this.#map.setTime(seconds));
  #text = new RequestText((text) => this.#paste(text));
  #legend = html("div", { class: "legend" });
  #undrawn = html("div", { class: "problem" });
  #form = html("div", { class: "selection", role: "group", "aria-label": "Selected" });
  #place = html("p", { class: "quiet", role: "status" });
  #table = new StandingsTable((index) => this.#follow(index));
  #options = html("div");
  #editors;

  /** `decider` is told of every edit. */
  constructor(settings, decider) {
    this.#settings = settings;
    this.#decider = decider;
    this.#editors = html("div", { class: "form" },
      html("div", { class: "card stage" }, this.#map.element, this.#clock.element, this.#legend, this.#undrawn),
      html("div", { class: "card" },
        html("p", { id: "street-help", class: "quiet" }, "Drag anyone in the street, or select them and press the arrow keys."),
        this.#form,
        html("div", { class: "row" }, NEWCOMERS.map((one) => button(`Add a ${one.name}`, () => this.#add(one))))),
      html("div", { class: "card" },
        html("h3", {}, "Candidates"),
        this.#table.element,
        html("p", { class: "quiet" }, "Click one to drive the car along it."),
        this.#options));
    this.element = html("div", { class: "form street" },
      this.#editors,
      html("div", { class: "card" },
        html("h3", {}, "Your own scene"),
        this.#text.element,
        html("div", { class: "row" },
          button("See it drawn", () => this.#map.reveal(), { class: "primary" }),
          button("Back to the ready scene", () => this.#reset()))));
    this.#open(readyRequest());
  }

  read() {
    // A copy, since a drag goes on while the service is being asked.
    const { road_users: roadUsers, obstacles } = this.#request;
    return { ...this.#request, road_users: structuredClone(roadUsers), obstacles: structuredClone(obstacles) };
  }

  mistake() {
    return this.#textProblem;
  }

  mark(response, problem) {
    const scale = response && utilityScale(response.scores.map(({ utility }) => utility));
    const standings = response && standingsOf(response, this.#scene.candidates, scale);
    this.#map.mark(standings);
    put(this.#legend, legend(scale, standings?.some(({ isRuledOut }) => isRuledOut)));
    this.#table.show(standings);
    this.#text.showProblem(problem);
    if (!this.#textProblem) this.#text.show(this.#withSettings());
  }

  #withSettings() {
    return { ...this.#settings.read(), ...this.#request };
  }

  #open(request) {
    this.#request = request;
    this.#scene = readScene(request);
    this.#followed = null;
    this.#setTextProblem("");
    const isReadyStreet = JSON.stringify(request.alternatives) === READY_CANDIDATES;
    this.#map.open(this.#scene, isReadyStreet ? READY_GROUND : []);
    this.#clock.reset(this.#scene, isReadyStreet ? Math.min(OPENING_TIME, this.#scene.duration) : 0);
    this.#select(this.#scene.others.find(isRoadUser)?.entry);
    const { undrawn, candidates } = this.#scene;
    put(this.#undrawn, undrawn.length > 0 && ["Not drawn, for want of coordinates: ", listed(undrawn)]);
    put(this.#options, riskOptions(request, candidates.map(({ id }) => id), () => this.#decider.changed()));
    put(this.#legend, legend(null));
    this.#table.follow(null);
    this.#table.show(null);
  }

  #reset() {
    this.#open(readyRequest());
    this.#decider.changed();
  }

  #paste(text) {
    let request = null;
    try {
      request = parseRequest(text);
    } catch (error) {
      this.#setTextProblem(error.message);
    }
    if (request) this.#open(this.#settings.takeFrom(request));
    this.#text.keepFor(request && this.#withSettings());
    this.#decider.changed();
  }

  /** While the text is no request, the last scene stays, but cannot be edited. */
  #setTextProblem(message) {
    this.#textProblem = message;
    this.#editors.inert = Boolean(message);
  }

  #other(entry) {
    return this.#scene.others.find((other) => other.entry === entry);
  }

  #select(entry) {
    if (entry === this.#selected) return;
    this.#selected = entry;
    this.#map.select(entry);
    const other = this.#other(entry);
    put(this.#place, other && placeText(other));
    put(this.#form, other && otherForm(other, this.#place, () => this.#edited(), () => this.#remove(entry)));
  }

  /** After an edit of the road users or obstacles. */
  #edited() {
    this.#scene = rereadOthers(this.#scene, this.#request);
    this.#map.update(this.#scene);
    const other = this.#other(this.#selected);
    put(this.#place, other && placeText(other));
    this.#decider.moved();
  }

  #move(entry, dx, dy) {
    shift(entry, dx, dy);
    this.#edited();
  }

  #add({ name, fields }) {
    const taken = new Set(this.#scene.others.map(({ id }) => id));
    let number = 2;
    let id = name;
    while (taken.has(id)) id = `${name} ${number++}`;
    const { x, y } = this.#map.centre;
    const entry = { id, ...structuredClone(fields), position: [Math.round(x), Math.round(y) + 2] };
    if (!Array.isArray(this.#request.road_users)) this.#request.road_users = [];
    this.#request.road_users.push(entry);
    this.#edited();
    this.#select(entry);
    this.#map.focus(entry);
  }

  #remove(entry) {
    for (const list of [this.#request.road_users, this.#request.obstacles]) {
      if (Array.isArray(list) && list.includes(entry)) list.splice(list.indexOf(entry), 1);
    }
    this.#edited();
    const next = this.#scene.others.at(-1)?.entry;
    this.#select(next);
    this.#map.focus(next);
  }

  /** A second click lets go of the candidate. */
  #follow(index) {
    this.#followed = index === this.#followed ? null : index;
    this.#map.follow(this.#followed);
    this.#table.follow(this.#followed);
  }
}
