// Names on the street, each set beside its owner where it covers no other.

import { html, put } from "../../shared/dom.js";

const GAP = 4; // pixels
const MAY_COVER = 2; // so many of the first labels may cover a road user, rather than be left out

const overlap = (a, b) => a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
const clamp = (value, most) => Math.max(Math.min(value, most), 0);

/** The box around some pixels. */
export function boxAround(pixels) {
  const [lefts, tops] = [0, 1].map((axis) => pixels.map((pixel) => pixel[axis]));
  return { left: Math.min(...lefts), right: Math.max(...lefts), top: Math.min(...tops), bottom: Math.max(...tops) };
}

/** The places around a box, each pushed into the frame. The first is away from the middle, where the paths are. */
function placesBeside(owner, width, height, frame) {
  const centredLeft = (owner.left + owner.right - width) / 2;
  const centredTop = (owner.top + owner.bottom - height) / 2;
  const above = [centredLeft, owner.top - GAP - height];
  const below = [centredLeft, owner.bottom + GAP];
  const isInUpperHalf = owner.top + owner.bottom < frame.height;
  return [
    ...(isInUpperHalf ? [above, below] : [below, above]),
    [owner.right + GAP, centredTop],
    [owner.left - GAP - width, centredTop],
  ].map(([wantedLeft, wantedTop]) => {
    const [left, top] = [clamp(wantedLeft, frame.width - width), clamp(wantedTop, frame.height - height)];
    return { left, top, right: left + width, bottom: top + height };
  });
}

/** `labels` are `{text, kind, owner}`, the most important first; `owner` is a box. One with no room is left out. */
export function showLabels(container, labels, frame) {
  const elements = labels.map(({ text, kind }) => html("bdi", { class: `label ${kind}` }, text));
  put(container, elements);
  const sizes = elements.map((element) => [element.offsetWidth, element.offsetHeight]);
  const taken = [];
  labels.forEach(({ owner }, index) => {
    const free = placesBeside(owner, ...sizes[index], frame).filter((place) => !taken.some((box) => overlap(box, place)));
    let place = free.find((one) => !labels.some((label) => overlap(label.owner, one)));
    if (index < MAY_COVER) place ??= free[0];
    if (!place) {
      elements[index].remove();
      return;
    }
    taken.push(place);
    elements[index].style.translate = `${Math.round(place.left)}px ${Math.round(place.top)}px`;
  });
}
