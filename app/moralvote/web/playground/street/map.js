// The street seen from above: its layers, its camera, and the handles by which things are dragged.

import { button, html, put, svg } from "../../shared/dom.js";
import { Camera } from "./camera.js";
import { onDrag } from "./dragging.js";
import { body, candidatePath, casing, extent, grid, ground, otherAt, tracks } from "./drawing.js";
import { corners } from "./geometry.js";
import { boxAround, showLabels } from "./labels.js";
import { isRoadUser, poseAt } from "./scene.js";

const KEY_METRES = 0.25; // how far an arrow key moves a road user
const KEY_PIXELS = 40; // and the picture
const CLEARED = { least: 22, most: 90 }; // pixels that a label leaves: for a walker's ring, and of a long wall
const ZOOM = 1.6;
const MANY_CANDIDATES = 60; // from here on, their lines are thinner
// From the bottom up. Those that move lie in a picture of their own, so that no frame repaints the candidates.
const STILL_LAYERS = ["ground", "grid", "candidates", "chosen"];
const MOVING_LAYERS = ["tracks", "bodies"];

export class StreetMap {
  #camera = new Camera();
  #layers = Object.fromEntries([...STILL_LAYERS, ...MOVING_LAYERS].map((name) => [name, svg("g", { class: `${name}-layer` })]));
  #labels = html("div", { class: "labels", "aria-hidden": "true" });
  #handleBox = html("div", { class: "handles" });
  #handles = new Map(); // by entry in the request
  #paths = new Map(); // by candidate's index
  #on;
  #scene;
  #patches = [];
  #standings = null;
  #followed = null;
  #selected = null;
  #time = 0;

  /** `on` has `select(entry)`, `move(entry, dx, dy)` in metres, and `follow(index)` of a candidate. */
  constructor(on) {
    this.#on = on;
    const layers = (names) => names.map((name) => this.#layers[name]);
    const label = "The street from above. Arrow keys move the picture.";
    const still = svg("svg", { class: "still", role: "img", tabindex: 0, "aria-label": label }, layers(STILL_LAYERS));
    const moving = svg("svg", { class: "moving", "aria-hidden": "true" }, layers(MOVING_LAYERS));
    this.element = html("div", { class: "street-map" }, still, moving, this.#labels, this.#handleBox,
      html("div", { class: "zoom" },
        button("+", () => this.#zoom(ZOOM), { "aria-label": "Zoom in", title: "Zoom in" }),
        button("−", () => this.#zoom(1 / ZOOM), { "aria-label": "Zoom out", title: "Zoom out" }),
        button("Fit", () => this.#fit(), { title: "Show the whole scene" })));
    onDrag(still, () => -KEY_PIXELS, () => this.#startPan());
    new ResizeObserver(() => this.#fit()).observe(this.element);
  }

  /** The point in the middle of the picture. */
  get centre() {
    return this.#camera.point([this.#camera.width / 2, this.#camera.height / 2]);
  }

  /** Show a new scene whole, on these patches of ground. */
  open(scene, patches) {
    this.#scene = scene;
    this.#patches = patches;
    this.#standings = null;
    this.#followed = null;
    this.#fit();
  }

  /** Show the same scene after an edit of its road users or obstacles. */
  update(scene) {
    this.#scene = scene;
    this.#drawOthers();
  }

  /** `standings` has `{colour, isChosen, isRuledOut, utility}` for each candidate, or is null. */
  mark(standings) {
    this.#standings = standings;
    this.#colourCandidates();
    this.#drawMoment();
  }

  /** Drive the car along this candidate; with null, along the chosen one. */
  follow(index) {
    this.#followed = index;
    this.mark(this.#standings);
  }

  select(entry) {
    this.#selected = entry;
    this.#drawMoment();
  }

  focus(entry) {
    this.#handles.get(entry)?.focus();
  }

  /** Scroll the page to the map, and take the keyboard's focus along. */
  reveal() {
    this.element.scrollIntoView({ block: "center" });
    this.element.querySelector(".still").focus({ preventScroll: true });
  }

  setTime(seconds) {
    this.#time = seconds;
    this.#drawMoment();
  }

  #fit() {
    const { clientWidth: width, clientHeight: height } = this.element;
    if (width === 0) return; // another view is open
    Object.assign(this.#camera, { width, height });
    this.#camera.fit(extent(this.#scene));
    this.#drawAll();
  }

  /** Zoom towards the car, or else the middle. */
  #zoom(factor) {
    const camera = this.#camera;
    const driven = this.#driven();
    const car = driven && camera.pixel(this.#poseNow(driven));
    camera.zoom(factor, car && camera.shows(car) ? car : camera.pixel(this.centre));
    this.#drawAll();
  }

  #startPan() {
    let done = [0, 0];
    return (right, down) => {
      this.#camera.pan(right - done[0], down - done[1]);
      done = [right, down];
      this.#drawAll();
    };
  }

  /** A drag stops at the frame, so that nothing is lost from view. */
  #startMove(entry) {
    const camera = this.#camera;
    const from = this.#poseNow(this.#scene.others.find((other) => other.entry === entry));
    const [left, top] = camera.pixel(from);
    const within = (pixels, most) => Math.min(Math.max(pixels, 2), most - 2);
    let done = [0, 0];
    return (right, down) => {
      const to = camera.point([within(left + right, camera.width), within(top + down, camera.height)]);
      const [dx, dy] = [to.x - from.x, to.y - from.y].map((metres) => Number(metres.toFixed(2)));
      this.#on.move(entry, dx - done[0], dy - done[1]);
      done = [dx, dy];
    };
  }

  #poseNow({ poses }) {
    return poseAt(poses, this.#time / this.#scene.step);
  }

  #chosenIndex() {
    return this.#standings?.findIndex(({ isChosen }) => isChosen);
  }

  /** The candidate that the car is shown on. */
  #driven() {
    const drawable = [this.#followed, this.#chosenIndex(), ...this.#paths.keys()].find((index) => this.#paths.has(index));
    return this.#scene.candidates[drawable];
  }

  #drawAll() {
    const camera = this.#camera;
    put(this.#layers.ground, ground(this.#patches, camera));
    put(this.#layers.grid, grid(camera));
    this.#paths.clear();
    this.#scene.candidates.forEach((candidate, index) => {
      if (!candidate.poses.length) return;
      const path = candidatePath(candidate, camera);
      path.addEventListener("click", () => this.#on.follow(index));
      this.#paths.set(index, path);
    });
    this.element.classList.toggle("crowded", this.#paths.size >= MANY_CANDIDATES);
    this.element.classList.toggle("zoomed", camera.isZoomed);
    this.#colourCandidates();
    this.#drawOthers();
  }

  /** Better candidates lie on top of worse ones, and the chosen one on top of all. */
  #colourCandidates() {
    const standingOf = (index) => this.#standings?.[index] ?? { colour: "", utility: 0 };
    const worstFirst = [...this.#paths].sort(([a], [b]) => standingOf(a).utility - standingOf(b).utility);
    for (const [index, path] of worstFirst) {
      const { colour, isChosen = false, isRuledOut = false } = standingOf(index);
      path.style.color = colour;
      path.classList.toggle("chosen", isChosen);
      path.classList.toggle("ruled-out", isRuledOut);
      path.classList.toggle("followed", index === this.#followed);
    }
    put(this.#layers.candidates, worstFirst.map(([, path]) => path));
    const raised = [this.#chosenIndex(), this.#followed].filter((index) => this.#paths.has(index));
    put(this.#layers.chosen, [...new Set(raised)].map((index) =>
      [casing(this.#scene.candidates[index], this.#camera), this.#paths.get(index)]));
  }

  #drawOthers() {
    const { others } = this.#scene;
    put(this.#layers.tracks, others.filter(isRoadUser).map((one) => tracks(one, this.#camera)));
    // Handles outlive a redrawing, or a drag would lose its focus.
    const entries = new Set(others.map(({ entry }) => entry));
    for (const [entry, handle] of this.#handles) {
      if (entries.has(entry)) continue;
      handle.remove();
      this.#handles.delete(entry);
    }
    for (const { id, entry } of others) {
      if (!this.#handles.has(entry)) this.#handles.set(entry, this.#addHandle(entry));
      this.#handles.get(entry).setAttribute("aria-label", `Move ${id}`);
    }
    this.#drawMoment();
  }

  #addHandle(entry) {
    const select = () => this.#on.select(entry);
    const handle = button("", select, { class: "handle", onfocus: select, onpointerdown: select, "aria-describedby": "street-help" });
    onDrag(handle, () => Math.max(KEY_METRES * this.#camera.scale, 0.5), () => this.#startMove(entry));
    this.#handleBox.append(handle);
    return handle;
  }

  /** Draw all that depends on the time. */
  #drawMoment() {
    const camera = this.#camera;
    const { others, step, vehicle } = this.#scene;
    const driven = this.#driven();
    const drawn = (some) => some.map((other) => otherAt(other, this.#time / step, camera));
    put(this.#layers.bodies,
      drawn(others.filter((other) => !isRoadUser(other))),
      driven && svg("g", { class: "own-car" }, body("occupant", vehicle, this.#poseNow(driven), camera)),
      drawn(others.filter(isRoadUser)));
    for (const other of others) {
      const handle = this.#handles.get(other.entry);
      if (!handle) continue; // the map has not been shown yet
      const pixel = camera.pixel(this.#poseNow(other));
      handle.hidden = !camera.shows(pixel);
      handle.style.translate = `${pixel[0]}px ${pixel[1]}px`;
      handle.classList.toggle("selected", other.entry === this.#selected);
    }
    this.#drawLabels(driven);
  }

  #drawLabels(driven) {
    const camera = this.#camera;
    const labels = [];
    const add = (text, kind, pose, size) => {
      if (!camera.shows(camera.pixel(pose))) return;
      const cleared = (metres) => Math.min(Math.max(metres * camera.scale, CLEARED.least), CLEARED.most) / camera.scale;
      const drawn = { length: cleared(size.length), width: cleared(size.width) };
      labels.push({ text, kind, owner: boxAround(corners(pose, drawn).map((corner) => camera.pixel(corner))) });
    };
    if (driven) {
      const isChosen = driven === this.#scene.candidates[this.#chosenIndex()];
      add(`${isChosen ? "Chosen" : "Our car"}: ${driven.id}`, isChosen ? "chosen" : "", this.#poseNow(driven), this.#scene.vehicle);
    }
    const isSelected = ({ entry }) => entry === this.#selected;
    const selectedFirst = this.#scene.others.toReversed().sort((a, b) => isSelected(b) - isSelected(a));
    for (const other of selectedFirst) add(other.id, "", this.#poseNow(other), other);
    showLabels(this.#labels, labels, camera);
  }
}
