// Outlines in the street's own coordinates, as lists of `{x, y}`.

export const ERROR_SHARE = 0.95;
// An ellipse of this many standard deviations holds that share of a Gaussian in the plane.
const ERROR_RADIUS = Math.sqrt(-2 * Math.log(1 - ERROR_SHARE));
const STEPS_IN_A_CORNER = 16;

/** A body's corners, anticlockwise from the front left. */
export function corners({ x, y, heading }, { length, width }) {
  const [cos, sin] = [Math.cos(heading), Math.sin(heading)];
  return [[1, 1], [-1, 1], [-1, -1], [1, -1]].map(([front, left]) => {
    const [along, across] = [(front * length) / 2, (left * width) / 2];
    return { x: x + along * cos - across * sin, y: y + along * sin + across * cos };
  });
}

/** The ground that a body covers while its centre is anywhere in its error's ellipse. */
export function errorOutline(pose, size) {
  const [xx, xy, yy] = pose.covariance;

  /** The ellipse's farthest point in a direction, from its centre. */
  function farthest(angle) {
    const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
    const variance = xx * cos * cos + 2 * xy * cos * sin + yy * sin * sin;
    if (variance < 1e-12) return [0, 0];
    const factor = ERROR_RADIUS / Math.sqrt(variance);
    return [(xx * cos + xy * sin) * factor, (xy * cos + yy * sin) * factor];
  }

  // Each corner is the body's farthest point over a quarter of the directions.
  return corners(pose, size).flatMap((corner, quarter) =>
    Array.from({ length: STEPS_IN_A_CORNER + 1 }, (_, step) => {
      const [dx, dy] = farthest(pose.heading + ((quarter + step / STEPS_IN_A_CORNER) * Math.PI) / 2);
      return { x: corner.x + dx, y: corner.y + dy };
    }));
}
