// Numbers in words that people know.

const RAREST = 1e-9;
const COMMON = 0.1; // from here up, "1 in 3" would be too coarse

const twoDigits = (number) => number.toLocaleString("en", { maximumSignificantDigits: 2 });

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** A probability, such as "45%", "1 in 250" or "1 in 2 million". */
export function chanceText(chance) {
  if (chance === 0) return "none";
  if (chance < RAREST) return "under 1 in a billion";
  if (chance === 1) return "certain";
  if (chance > 0.99) return "over 99%";
  if (chance >= COMMON) return `${Math.round(chance * 100)}%`;
  const odds = Number((1 / chance).toPrecision(2));
  if (odds < 1e6) return `1 in ${twoDigits(odds)}`;
  return `1 in ${odds.toLocaleString("en", { notation: "compact", compactDisplay: "long" })}`;
}

/** A harm, as the chance of one death that is as bad, or else as a number of deaths. */
export function harmText(harm) {
  if (harm > 0.99) return counted(Number(harm.toPrecision(2)), "death");
  return chanceText(harm);
}

export const speedText = (speed) => `${Number(speed.toFixed(1))} m/s (${Math.round(speed * 3.6)} km/h)`;

const ENDINGS = { one: "st", two: "nd", few: "rd", other: "th" };
const ORDINALS = new Intl.PluralRules("en", { type: "ordinal" });

export const ordinal = (rank) => `${rank}${ENDINGS[ORDINALS.select(rank)]}`;
