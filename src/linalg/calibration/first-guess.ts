// A pinhole camera in closed form, for a descent to start from.
import { times } from '../../core/collections.js';
import type { Size } from '../../core/desc.js';
import { dot, minus, scaled, type Vector } from '../camera.js';
import { factorsOf } from '../decompositions.js';
import { ml } from '../operands.js';
import { planeMapOf, spreadOf } from '../plane-map.js';
import { SLOTS } from './lens.js';
import { THIN } from './locate.js';
import type { View } from './views.js';

/** Zhang's: a plane's axes are at right angles and of one length. Each equation is `a / f² + b = 0`. */
function planarEquations({ target, pixels }: View, centre: Vector, aspect: number): Vector[] {
  const map = planeMapOf(target.flat, pixels);
  if (!map) return [];
  const [u, v] = [0, 1].map((axis) => [
    (map[0][axis] - centre[0] * map[2][axis]) / aspect,
    map[1][axis] - centre[1] * map[2][axis],
  ]);
  const [p, q] = map[2];
  const equations = [
    [2 * dot(u, v), 2 * p * q],
    [dot(u, u) - dot(v, v), p * p - q * q],
  ];
  return equations.map((equation) => scaled(equation, 1 / (dot(u, u) + dot(v, v))));
}

/** From the rows of the projection matrix that the direct linear transform gives. */
function solidFocalLength({ target: { points, centre, flat }, pixels }: View): number {
  const [spread, size] = [spreadOf(pixels), spreadOf(flat).radius];
  const equations = times(pixels.length, (row) => {
    const [at, isX] = [3 * (row >> 1), row % 2 === 0];
    const point = [...scaled(minus([...points.subarray(at, at + 3)], centre), 1 / size), 1];
    const place = (pixels[row] - (isX ? spread.x : spread.y)) / spread.radius;
    return [...scaled(point, +isX), ...scaled(point, +!isX), ...scaled(point, -place)];
  });
  const projection = factorsOf(new ml.Matrix(equations)).v.getColumn(11);
  const [down, ahead] = [projection.slice(4, 7), projection.slice(8, 11)];
  return spread.radius * Math.sqrt(dot(down, down) / dot(ahead, ahead) - (dot(down, ahead) / dot(ahead, ahead)) ** 2);
}

/** All of a camera's numbers, with the principal point in the middle. Views that tell nothing get an ordinary lens. */
export function firstGuess(views: readonly View[], { width, height }: Size, aspect = 1): Vector {
  const centre = [(width - 1) / 2, (height - 1) / 2];
  const isSolid = ({ target, pixels }: View): boolean => target.thickness > THIN && pixels.length >= 2 * 6;
  const equations = views.filter((view) => !isSolid(view)).flatMap((view) => planarEquations(view, centre, aspect));
  const [a, b] = [0, 1].map((side) => equations.map((equation) => equation[side]));
  const side = Math.max(width, height);
  const lengths = [Math.sqrt(-dot(a, a) / dot(a, b)), ...views.filter(isSolid).map(solidFocalLength)]
    .filter((length) => length > side / 20 && length < side * 200)
    .sort((p, q) => p - q);
  const focal = lengths.at(lengths.length >> 1) ?? side;
  return [aspect * focal, focal, ...centre, ...times(SLOTS - 4, () => 0)];
}
