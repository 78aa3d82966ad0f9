// Least squares for values of which only differences are known. There may be thousands, each linked to a few others, so they are
// found by conjugate gradients.

/** `a` should exceed `b` by `gap`. */
export interface Difference<Node = number> {
  readonly a: Node;
  readonly b: Node;
  readonly gap: number;
  readonly weight: number;
}

const MOST_STEPS = 1000;

/** The share of the first squared residual at which it stops. */
const SETTLED = 1e-10;

function product(p: Float64Array, q: Float64Array): number {
  let sum = 0;
  for (let at = 0; at < p.length; at++) sum += p[at] * q[at];
  return sum;
}

/** Each value is also drawn to 0, with the weight `restraint`. */
export function fitDifferences(count: number, differences: readonly Difference[], restraint: number): Float64Array {
  const [values, residual, pushed] = [0, 1, 2].map(() => new Float64Array(count));
  for (const { a, b, gap, weight } of differences) {
    residual[a] += weight * gap;
    residual[b] -= weight * gap;
  }
  const direction = residual.slice();
  let size = product(residual, residual);
  const enough = Math.max(SETTLED * size, 1e-20);
  for (let step = 0; step < MOST_STEPS && size > enough; step++) {
    for (let at = 0; at < count; at++) pushed[at] = restraint * direction[at];
    for (const { a, b, weight } of differences) {
      const force = weight * (direction[a] - direction[b]);
      pushed[a] += force;
      pushed[b] -= force;
    }
    const length = size / product(direction, pushed);
    for (let at = 0; at < count; at++) {
      values[at] += length * direction[at];
      residual[at] -= length * pushed[at];
    }
    const before = size;
    size = product(residual, residual);
    for (let at = 0; at < count; at++) direction[at] = residual[at] + (size / before) * direction[at];
  }
  return values;
}
