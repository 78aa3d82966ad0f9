import { times } from '../../../core/collections.js';

const MOST_SWEEPS = 30;

/** Mixes two rows by a rotation. */
function rotate(p: number[], q: number[], cosine: number, sine: number): void {
  for (let at = 0; at < p.length; at++) {
    const own = p[at];
    p[at] = cosine * own - sine * q[at];
    q[at] = sine * own + cosine * q[at];
  }
}

/** The eigenvalues of a small symmetric matrix, rising, and their unit vectors. Jacobi's method finds the small ones precisely too. */
export function eigenOf(symmetric: readonly (readonly number[])[]): { values: number[]; vectors: number[][] } {
  const rows = symmetric.map((row) => [...row]);
  const size = rows.length;
  const vectors = times(size, (y) => times(size, (x) => +(x === y)));
  for (let sweep = 0, isDiagonal = false; sweep < MOST_SWEEPS && !isDiagonal; sweep++) {
    isDiagonal = true;
    for (let p = 0; p < size; p++) {
      for (let q = p + 1; q < size; q++) {
        const [pp, pq, qq] = [rows[p][p], rows[p][q], rows[q][q]];
        if (Math.abs(pq) <= Number.EPSILON * Math.sqrt(Math.abs(pp * qq))) continue;
        isDiagonal = false;
        const ratio = (qq - pp) / (2 * pq);
        const tangent = (ratio < 0 ? -1 : 1) / (Math.abs(ratio) + Math.sqrt(ratio * ratio + 1));
        const cosine = 1 / Math.sqrt(tangent * tangent + 1);
        rotate(rows[p], rows[q], cosine, tangent * cosine);
        rotate(vectors[p], vectors[q], cosine, tangent * cosine);
        rows[p][p] = pp - tangent * pq;
        rows[q][q] = qq + tangent * pq;
        rows[p][q] = rows[q][p] = 0;
        for (let at = 0; at < size; at++) {
          rows[at][p] = rows[p][at];
          rows[at][q] = rows[q][at];
        }
      }
    }
  }
  const order = times(size, (at) => at).sort((a, b) => rows[a][a] - rows[b][b]);
  return { values: order.map((at) => rows[at][at]), vectors: order.map((at) => vectors[at]) };
}
