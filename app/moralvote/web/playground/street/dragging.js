// Moving something by mouse, finger or arrow keys.

const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const SLACK = 3; // pixels that a click may wander
const SHIFT_FACTOR = 4;

/**
 * `start` is called as a move begins, and returns a function. That is then given `(right, down)`:
 * how many pixels the move has come from its beginning. A key press is a move of `keyPixels()`.
 */
export function onDrag(element, keyPixels, start) {
  element.addEventListener("pointerdown", (event) => {
    if (event.button === 0) follow(event, start);
  });
  element.addEventListener("keydown", (event) => {
    if (!(event.key in ARROWS) || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    const pixels = keyPixels() * (event.shiftKey ? SHIFT_FACTOR : 1);
    const [right, down] = ARROWS[event.key];
    start()(right * pixels, down * pixels);
  });
}

/** Listens on the window until the pointer is lifted, since a quick one leaves its element behind. */
function follow(press, start) {
  const lifted = new AbortController();
  const listen = (name, listener) => window.addEventListener(name, (event) => {
    if (event.pointerId === press.pointerId) listener(event);
  }, { signal: lifted.signal });

  let move = null;
  listen("pointermove", ({ pageX, pageY }) => {
    const [right, down] = [pageX - press.pageX, pageY - press.pageY];
    if (!move && Math.hypot(right, down) < SLACK) return;
    move ??= start();
    move(right, down);
  });
  listen("pointerup", () => lifted.abort());
  listen("pointercancel", () => lifted.abort());
}
