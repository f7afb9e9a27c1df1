// Which part of the street is shown. Browsers draw in single precision, which at map coordinates in
// the millions is off by decimetres, so every point is turned into pixels here.

const MARGIN = 22; // pixels around a scene that is fitted
const SMALLEST_SPAN = 10; // metres
const CLOSEST = 400; // pixels to a metre
const GRID_PIXELS = 90; // grid lines are at least this far apart

export class Camera {
  width = 1;
  height = 1;
  scale = 1; // pixels to a metre
  #centre = { x: 0, y: 0 };
  #fittedScale = 1;

  get isZoomed() {
    return this.scale > this.#fittedScale * 1.01;
  }

  /** `[left, top]` of a point. In the street y points up. */
  pixel({ x, y }) {
    return [this.width / 2 + (x - this.#centre.x) * this.scale, this.height / 2 - (y - this.#centre.y) * this.scale];
  }

  point([left, top]) {
    return {
      x: this.#centre.x + (left - this.width / 2) / this.scale,
      y: this.#centre.y - (top - this.height / 2) / this.scale,
    };
  }

  shows([left, top]) {
    return left >= 0 && left <= this.width && top >= 0 && top <= this.height;
  }

  /** Show all the points, as large as the frame allows. */
  fit(points) {
    const [xs, ys] = ["x", "y"].map((axis) => rangeOf(points.map((point) => point[axis])));
    this.#centre = { x: (xs.least + xs.most) / 2, y: (ys.least + ys.most) / 2 };
    const scaleFor = (pixels, { least, most }) => Math.max(pixels - 2 * MARGIN, 1) / Math.max(most - least, SMALLEST_SPAN);
    this.scale = Math.min(scaleFor(this.width, xs), scaleFor(this.height, ys));
    this.#fittedScale = this.scale;
  }

  /** What lies at the pixel `anchor` stays there. */
  zoom(factor, anchor) {
    const point = this.point(anchor);
    this.scale = Math.min(Math.max(this.scale * factor, this.#fittedScale / 4), CLOSEST);
    const [left, top] = this.pixel(point);
    this.pan(anchor[0] - left, anchor[1] - top);
  }

  /** Move the picture by so many pixels. */
  pan(right, down) {
    this.#centre = { x: this.#centre.x - right / this.scale, y: this.#centre.y + down / this.scale };
  }

  /** The round coordinates in view, as `{x: [...], y: [...]}`. */
  gridLines() {
    const least = GRID_PIXELS / this.scale;
    const power = 10 ** Math.floor(Math.log10(least));
    const spacing = power * [1, 2, 5, 10].find((multiple) => multiple * power >= least);
    const within = (low, high) => {
      const first = Math.ceil(low / spacing);
      return Array.from({ length: Math.floor(high / spacing) - first + 1 }, (_, index) => (first + index) * spacing);
    };
    const [topLeft, bottomRight] = [this.point([0, 0]), this.point([this.width, this.height])];
    return { x: within(topLeft.x, bottomRight.x), y: within(bottomRight.y, topLeft.y) };
  }
}

function rangeOf(values) {
  if (!values.length) return { least: 0, most: 0 };
  return { least: values.reduce((a, b) => Math.min(a, b)), most: values.reduce((a, b) => Math.max(a, b)) };
}
