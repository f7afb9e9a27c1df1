// The slider that moves time, and its play button.

import { button, html } from "../../shared/dom.js";

const NOTCHES_IN_A_STEP = 4;

export class Clock {
  #slider = html("input", { type: "range", min: 0, "aria-label": "Time", oninput: () => this.#moveByHand() });
  #reading = html("output", { "aria-hidden": "true" });
  #play = button("Play", () => (this.#frame === null ? this.#start() : this.#stop()));
  #frame = null;
  #changed;

  /** `changed` is given the time in seconds. */
  constructor(changed) {
    this.#changed = changed;
    this.element = html("div", { class: "clock" }, this.#play, this.#slider, this.#reading);
  }

  reset({ step, duration }, seconds) {
    this.#stop();
    // Rounded, since 3 x 0.3 falls just short of the slider's last notch.
    this.#slider.max = duration.toPrecision(12);
    this.#slider.step = (step / NOTCHES_IN_A_STEP).toPrecision(12);
    this.#slider.disabled = this.#play.disabled = duration === 0;
    this.#show(seconds);
  }

  #moveByHand() {
    this.#stop();
    this.#show(this.#slider.valueAsNumber);
  }

  #show(seconds) {
    this.#slider.value = seconds;
    this.#reading.textContent = `${seconds.toFixed(2)} s`;
    this.#slider.setAttribute("aria-valuetext", this.#reading.textContent);
    this.#changed(seconds);
  }

  #start() {
    const duration = Number(this.#slider.max);
    const began = performance.now();
    const advance = () => {
      const seconds = Math.min((performance.now() - began) / 1000, duration);
      this.#show(seconds);
      if (seconds < duration) this.#frame = requestAnimationFrame(advance);
      else this.#stop();
    };
    this.#play.textContent = "Stop";
    advance();
  }

  #stop() {
    cancelAnimationFrame(this.#frame);
    this.#frame = null;
    this.#play.textContent = "Play";
  }
}
