// The characters, drawn. Each stands in a box 40 wide and 64 high, with its feet at 62, and
// differs from the others in outline or in what it carries, not in colour alone.

import { svg } from "./dom.js";

export const FIGURE_WIDTH = 40;
export const FIGURE_HEIGHT = 64;

const SKIN = "#c9a888";
const DARK = "#2b303a";
const HAIR = "#46352b";
const GREY = "#8b919b";
const WHITE = "#ffffff";
const BLUE = "#3b6ea8";
const PLUM = "#94497f";
const TEAL = "#17806f";
const ORANGE = "#d2691e";
const BROWN = "#7a5a3a";

const shape = (d, fill) => svg("path", { d, fill });
const outlined = (d, fill) => svg("path", { d, fill, stroke: DARK, "stroke-width": 0.9 });
const disc = (cx, cy, r, fill) => svg("circle", { cx, cy, r, fill });
const line = (d, stroke, width) => svg("path", { d, stroke, "stroke-width": width, fill: "none" });
const moved = (transform, ...parts) => svg("g", { transform }, parts);

const face = () => disc(20, 10, 5.6, SKIN);
const shortHair = (colour = HAIR) => shape("M14.1 9.6a5.9 6.4 0 0 1 11.8 0q-3-3.6-11.8 0z", colour);
const manHead = () => [face(), shortHair()];
const womanHead = () => [
  shape("M13 10a7 7.2 0 0 1 14 0l1.6 9.5H11.4z", HAIR),
  face(),
  shape("M14 10a6 6.4 0 0 1 12 0q-4-1-6-3.6q-2 2.6-6 3.6z", HAIR),
];
const trousers = (colour = DARK) => line("M16.8 38v21.5M23.2 38v21.5", colour, 5.4);
const legs = () => [line("M17.2 44v15M22.8 44v15", SKIN, 3.4), line("M15.6 60.7h2.2M22.2 60.7h2.2", DARK, 2.6)];
const shirt = (colour) => shape("M13 21q0-4 4-4h6q4 0 4 4l-.8 18H13.8z", colour);
const dress = (colour) => shape("M14.5 20q0-3 3-3h5q3 0 3 3l-1 9l6 19h-21l6-19z", colour);
const arms = (colour, width = 3.8) => [
  disc(9.6, 38, 2, SKIN),
  disc(30.4, 38, 2, SKIN),
  line("M13.5 20q-3 3-3.7 15.5M26.5 20q3 3 3.7 15.5", colour, width),
];
const bag = (colour) => [line("M29 42v-3h5v3", DARK, 1.3), shape("M24.5 42h14v11h-14z", colour)];
const briefcase = () => [bag(BROWN), line("M25 46.5h13", "#e6c877", 1)];
const lapels = () => shape("M16.5 17h7l-3.5 12z", WHITE);
const cane = () => line("M29.5 37.5q1-3.5 4-2.5q1.5.7 1.5 3v23.5", BROWN, 2);
const glasses = () => line("M15.8 10.5a1.8 1.8 0 1 0 3.6 0a1.8 1.8 0 1 0-3.6 0M20.8 10.5a1.8 1.8 0 1 0 3.6 0a1.8 1.8 0 1 0-3.6 0", DARK, 0.8);
const childSized = (...parts) => moved("translate(6.8 21) scale(.66)", parts);
const bigHeaded = (...parts) => moved("translate(-6 -4.2) scale(1.3)", parts);

const doctor = () => [
  arms(DARK, 5.2),
  arms(WHITE),
  outlined("M13 21q0-4 4-4h6q4 0 4 4l1.5 26h-17z", WHITE),
  shape("M17 17.4h6l-3 7z", TEAL),
  line("M16 18q-1 10 4 10t4-10M20 28v4", DARK, 1.2),
  disc(20, 33.5, 1.9, DARK),
  bag(TEAL),
  line("M31.5 44.6v5.8M28.6 47.5h5.8", WHITE, 2.2),
];

const runner = (top) => [
  line("M19 37l-4 11l-10 3M20 37l9 8l-3 14.5h4", SKIN, 4),
  line("M19 36l-2 6M20 36l5 4.5", DARK, 6),
  line("M19 20l-8 3l-2 7M24 20l5 7l7-4", SKIN, 3.4),
  shape("M18 17l8 1l-2.5 18l-8.5-1z", top),
  shape("M18 24.5h5.5l-.7 5.5h-5.5z", WHITE),
];
const headband = () => line("M14.8 7.6h10.4", ORANGE, 2);

const DRAWINGS = {
  man: () => [trousers(), arms(BLUE), shirt(BLUE), manHead()],
  woman: () => [legs(), womanHead(), arms(SKIN), dress(PLUM)],
  boy: () => childSized(
    legs(),
    line("M16.8 38v8M23.2 38v8", DARK, 6),
    arms(BLUE),
    shirt(BLUE),
    bigHeaded(face(), shape("M14.2 8.8a5.8 5.6 0 0 1 11.6-1.8h5.2v1.8z", ORANGE)),
  ),
  girl: () => childSized(
    legs(),
    arms(SKIN),
    dress(PLUM),
    bigHeaded(line("M14 7q-4 1-4 7M26 7q4 1 4 7", HAIR, 3.4), face(), shortHair(), disc(13.5, 7, 1.6, ORANGE), disc(26.5, 7, 1.6, ORANGE)),
  ),
  old_man: () => [
    line("M13 41l1.5 9l-1.5 9.5M19 41l2 9l-1 9.5", GREY, 5.2),
    shape("M9.5 42q-2-20 10-22q6 0 5.5 6l-2.5 16z", BLUE),
    cane(),
    line("M20 25l4 9l5 1", "#2c5380", 3.8),
    disc(31, 35, 2, SKIN),
    moved("translate(4.5 6)", disc(15, 10, 2.4, GREY), disc(25, 10, 2.4, GREY), face(), shape("M15 12q5 2 10 0q0 8-5 8.5q-5-.5-5-8.5z", "#b4b9c1"), glasses()),
  ],
  old_woman: () => [
    moved("translate(-3 0)", legs()),
    shape("M7.5 53q-1-31 12-33q6 0 5.5 6l-2 10l3.5 17z", PLUM),
    cane(),
    line("M20 26l4 8l5 1", "#71365f", 3.8),
    disc(31, 35, 2, SKIN),
    moved("translate(4.5 7)", disc(17, 2, 3.6, GREY), disc(20, 9, 6.6, GREY), face(), shortHair(GREY), glasses()),
  ],
  stroller: () => [
    line("M12 57l14-10M28 57l-14-10M33 40l3-10h3", DARK, 1.7),
    disc(20.5, 36, 4.2, SKIN),
    shape("M4 39h30q0 12-11 12h-8q-11 0-11-12z", TEAL),
    shape("M4 38q0-14 15-14l-3 14z", "#0e5a4e"),
    [11, 29].map((x) => [disc(x, 57.5, 4.6, DARK), disc(x, 57.5, 2, WHITE)]),
  ],
  pregnant: () => [
    moved("translate(-2 0)", legs()),
    moved("translate(-2 0)", womanHead()),
    shape("M13 20q0-3 3-3h4q4 1 4.5 8q9 2 9 9q0 6-7 8l1 7H9l4-18z", "#c2578f"),
    line("M14 20l-7 8l5.5 5", SKIN, 3.2),
    line("M19.5 22q-1 14 9 15", SKIN, 3.2),
  ],
  large_man: () => [
    line("M14.5 42v16.5M25.5 42v16.5", DARK, 8),
    line("M11 22q-7 5-7.5 16M29 22q7 5 7.5 16", SKIN, 4.4),
    shape("M14 16.5h12q8 3 9 18q0 10-15 10t-15-10q1-15 9-18z", BLUE),
    manHead(),
  ],
  large_woman: () => [
    line("M15.5 48v11.5M24.5 48v11.5", SKIN, 5.4),
    womanHead(),
    line("M11 22q-7 5-7.5 16M29 22q7 5 7.5 16", SKIN, 4.4),
    shape("M14 17h12q7 3 7 14l3.5 20h-33l3.5-20q0-11 7-14z", PLUM),
  ],
  male_athlete: () => [runner(BLUE), moved("translate(3.5 0)", manHead(), headband())],
  female_athlete: () => [
    runner(PLUM),
    moved("translate(3.5 0)", line("M15 6q-5-2-6 3t-5 5", HAIR, 3.8), manHead(), headband()),
  ],
  male_doctor: () => [trousers(TEAL), doctor(), manHead()],
  female_doctor: () => [legs(), womanHead(), doctor()],
  male_executive: () => [
    trousers(),
    arms(DARK),
    shirt(DARK),
    lapels(),
    shape("M19 17.5h2l1 10l-2 3l-2-3z", "#c0392b"),
    briefcase(),
    manHead(),
  ],
  female_executive: () => [
    legs(),
    womanHead(),
    arms(DARK),
    shape("M14 20q0-3 3-3h6q3 0 3 3l-1.5 10l3 8l-1 10h-13l-1-10l3-8z", DARK),
    lapels(),
    disc(20, 20, 1.6, "#c0392b"),
    briefcase(),
  ],
  homeless: () => [
    shape("M12 40h22l3 22h-9l-3-9l-7 9H3q0-18 9-22z", "#5d6650"),
    shape("M11 34q8-4 16 0q5 10 4 20l-5-2l-4 4l-5-3l-5 4l-7-1q0-14 6-22z", BROWN),
    shape("M10 43l5 .8l-.8 5l-5-.8z", "#d8c49a"),
    line("M23 39l5 7l5-2", "#5c4228", 3.6),
    outlined("M31.5 37h7l-1.2 7.5h-4.6z", WHITE),
    moved("translate(-1 17)", face(), line("M14.8 8v7M25.2 8v7", HAIR, 2), shape("M14 8.5a6 7 0 0 1 12 0z", "#5d6650")),
  ],
  criminal: () => [
    trousers(),
    arms(DARK),
    outlined("M13 21q0-4 4-4h6q4 0 4 4l-.8 18H13.8z", WHITE),
    line("M14.2 21.5h11.6M14.2 26.5h11.6M14.4 31.5h11.2M14.6 36.5h10.8", DARK, 2.5),
    shape("M29 37h5l-1.5 3.5q7 4 6 11q-.5 3-7 3t-7-3q-1-7 6-11z", "#b79b62"),
    line("M33.5 45.5q-4-1.5-4 .8q0 1.2 2 1.5t2 1.7q0 2.2-4 .8M31.5 43.5v8.5", DARK, 1),
    face(),
    shortHair(DARK),
    line("M15 10.2h10", DARK, 3.6),
    [17.7, 22.3].map((x) => disc(x, 10.2, 1, WHITE)),
  ],
  dog: () => [
    line("M10 50l-1 10.5M14 50v10.5M24 50v10.5M28 49l1 11.5", BROWN, 3),
    line("M9 45q-5-2-6-9", BROWN, 2.6),
    line("M12 47h13l4-8", BROWN, 9.5),
    line("M30 37.5l6.5 1.5", BROWN, 5.4),
    shape("M25 33q5-2 4.5 2l-1.5 8q-5-1-3-10z", HAIR),
    disc(38.3, 38.3, 1.4, DARK),
    disc(32, 36.3, 0.9, WHITE),
  ],
  cat: () => [
    line("M22 60.5q12 1 11-7t2-10", ORANGE, 2.8),
    shape("M10 62q-1-13 3-18h8q7 7 6 18z", ORANGE),
    shape("M10.2 41l.3-10.5l4.5 4h4l4.5-4l.3 10.5q-1 5.5-6.8 5.5t-6.8-5.5z", ORANGE),
    [14.2, 19.8].map((x) => disc(x, 39.3, 1.1, DARK)),
    line("M12 42.3l-6-1M12 43.3l-5.5 2M22 42.3l6-1M22 43.3l5.5 2", DARK, 0.6),
  ],
  person: () => [
    trousers(GREY),
    line("M13.5 20q-3 3-3.7 18M26.5 20q3 3 3.7 18", GREY, 3.8),
    shirt(GREY),
    disc(20, 10, 5.6, GREY),
    line("M16.8 24.5q.5-3.5 3.4-3.5q3.3.3 3 3.5q-.4 1.8-3.2 3.2v2.3M20 34.5v.1", WHITE, 2),
  ],
};

export const figure = (type, transform) =>
  svg("g", { transform, "data-type": type, "stroke-linecap": "round", "stroke-linejoin": "round" },
    DRAWINGS[type]());

/** For use beside the type's name, so a screen reader skips it. */
export const icon = (type) =>
  svg("svg", { class: "icon", viewBox: `0 0 ${FIGURE_WIDTH} ${FIGURE_HEIGHT}`, "aria-hidden": "true" },
    figure(type));
