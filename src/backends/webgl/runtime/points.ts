import type { GL } from './context.js';

/** More at once could take long enough to reset the driver. */
const MOST_POINTS = 2 ** 21;

/** Clears the target, and adds points into it. */
export function addPoints(gl: GL, count: number): void {
  gl.clearBufferfv(gl.COLOR, 0, [0, 0, 0, 0]);
  gl.enable(gl.BLEND);
  gl.blendEquation(gl.FUNC_ADD);
  gl.blendFunc(gl.ONE, gl.ONE);
  for (let first = 0; first < count; first += MOST_POINTS) {
    if (first > 0) gl.flush();
    gl.drawArrays(gl.POINTS, first, Math.min(count - first, MOST_POINTS));
  }
}
