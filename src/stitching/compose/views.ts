// A photograph with its place. A scan is a view too, of the plane at a distance of 1.
import { checkInteger, invalid, isObject } from '../../core/check.js';
import { FuseError } from '../../core/errors.js';
import type { Mat } from '../../core/mat.js';
import { checkShape, inverse, multiply } from '../../ops/support/matrices.js';
import type { Matrix } from '../../ops/support/window.js';
import { shrunk } from '../photographs.js';
import type { ExecutionOptions } from '../types.js';

export interface Place {
  readonly index: number;
  /** From a pixel to its direction, and back. */
  readonly toRay: Matrix;
  readonly toPixel: Matrix;
  /** The photograph's pixels for each unit of the surface. */
  readonly focal: number;
}

export interface View extends Place {
  readonly photo: Mat;
}

/** Beyond this, a direction in floats is off by a good part of a pixel. */
const LONGEST_FOCAL = 2 ** 22;

const magnificationOf = ([[a, b], [c, d]]: Matrix): number => Math.sqrt(Math.abs(a * d - b * c));

function placeOf(subject: string, given: unknown, count: number, isScans: boolean): Place {
  if (!isObject(given)) throw invalid(subject, 'an object with an index and its matrices', given);
  const index = checkInteger(`${subject}.index`, given.index, 0, count - 1);
  const matrixOf = (key: string, rows: number): { there: Matrix; back: Matrix } => {
    const there = [...checkShape(`${subject}.${key}`, given[key], rows, 3), [0, 0, 1]].slice(0, 3);
    return { there, back: inverse(`${subject}.${key}`, there) };
  };
  if (isScans) {
    const { there, back } = matrixOf('matrix', 2);
    return { index, toRay: there, toPixel: back, focal: magnificationOf(back) };
  }
  const [camera, rotation] = [matrixOf('cameraMatrix', 3), matrixOf('rotation', 3)];
  const [x, y, z] = camera.there[2];
  if (x !== 0 || y !== 0 || z !== 1) throw invalid(`${subject}.cameraMatrix[2]`, '[0, 0, 1]', camera.there[2]);
  const focal = magnificationOf(camera.there);
  if (!(focal >= 1 && focal <= LONGEST_FOCAL))
    throw invalid(`the focal length in ${subject}.cameraMatrix`, `from 1 to ${LONGEST_FOCAL} pixels`, focal);
  return {
    index,
    toRay: multiply(rotation.there, camera.back),
    toPixel: multiply(camera.there, rotation.back),
    focal,
  };
}

/** Checks a layout of `count` images. */
export function placesOf(name: string, layout: unknown, count: number): { places: Place[]; isScans: boolean } {
  if (!isObject(layout)) throw invalid(`${name}: layout`, 'an object with the list placed', layout);
  const { placed } = layout;
  if (!Array.isArray(placed) || placed.length === 0)
    throw invalid(`${name}: layout.placed`, 'a list of at least one place', placed);
  const isScans = isObject(placed[0]) && 'matrix' in placed[0];
  const places = Array.from(placed, (each, at) => placeOf(`${name}: layout.placed[${at}]`, each, count, isScans));
  const twice = places.find(({ index }, at) => places.findIndex((other) => other.index === index) < at);
  if (twice) throw new FuseError('invalid_argument', `${name}: layout.placed has the index ${twice.index} twice`);
  return { places, isScans };
}

/** Interpolation alone may shrink a photograph by this much without skipping its pixels. */
const LEAST_UNFILTERED = 0.75;

/** The same view, with no more detail than a surface of this scale can show. */
export async function viewAtScale(view: View, scale: number, execution: ExecutionOptions): Promise<View> {
  if (scale >= LEAST_UNFILTERED * view.focal) return view;
  const { small, toOriginal } = await shrunk(view.photo, scale / view.focal, execution);
  return {
    index: view.index,
    photo: small,
    toRay: multiply(view.toRay, toOriginal),
    toPixel: multiply(inverse('the change of size', toOriginal), view.toPixel),
    focal: view.focal / magnificationOf(toOriginal),
  };
}
