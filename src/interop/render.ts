import { checkContext } from '../backends/webgl/runtime/context.js';
import { Region, sameContext } from '../backends/webgl/runtime/region.js';
import { checkFinite, checkNumbers, checkOneOf, checkOptions, invalid } from '../core/check.js';
import { sameSize, showFormat, showSize, type Rect } from '../core/desc.js';
import { FuseError, mismatch } from '../core/errors.js';
import type { BrowserType } from '../core/platform.js';
import { renderImage } from './draw-regions.js';
import { MODES, renderVertices, type Drawing } from './draw-vertices.js';
import { isGpuMat, type GpuMat } from './gpu-mat.js';
import { gpuViewOf } from './gpu-view.js';

/** What {@link render} draws as points, lines or triangles. */
export interface VertexArrays {
  /** Each pixel, in row order, is a position of two to four channels. */
  readonly vertices: GpuMat;
  /** One for each vertex, of `u8`, or of `f32` from 0 to 1. */
  readonly colors?: GpuMat;
  /** One for each vertex, of three channels and any length. They shade the colour by `light`. */
  readonly normals?: GpuMat;
  /** With `normals`: a distant white light. A colour keeps `ambient` of itself, and of the rest the cosine of its angle to the light. */
  readonly light?: {
    /** Towards the light, in the space of the vertices. Default: `[0, 0, 1]`. */
    readonly direction?: readonly number[];
    /** From 0 to 1. Default: 0.2. */
    readonly ambient?: number;
  };
  /** One for each vertex: where it lies in `texture`, from (0, 0) at the top left to (1, 1). A fourth channel divides them. */
  readonly texCoords?: GpuMat;
  /** With `texCoords`: an image of `u8` or `f32` that the colour is multiplied by. Its edges go on for ever. */
  readonly texture?: GpuMat;
  /** How `texture` is read. Default: `'linear'`. */
  readonly interpolation?: 'nearest' | 'linear';
  /** Integers: each element, in row order, names a vertex. A point, line or triangle with one that is not there is left out. */
  readonly indices?: GpuMat;
  /** Default: `'points'`. Quads and the polygon must be convex. */
  readonly mode?:
    | 'points'
    | 'lines'
    | 'line_strip'
    | 'line_loop'
    | 'triangles'
    | 'triangle_strip'
    | 'triangle_fan'
    | 'quads'
    | 'quad_strip'
    | 'polygon';
  /** Without `colors`: three or four numbers from 0 to 1. Default: white. */
  readonly color?: readonly number[];
  /** From positions to clip space: 16 numbers, column by column. Default: the identity. */
  readonly matrix?: ArrayLike<number>;
  /** Default: 1. */
  readonly pointSize?: number;
}

const IDENTITY = [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1];

function regionOf(subject: string, gl: WebGL2RenderingContext, image: unknown, isColour: boolean): Region {
  if (!isGpuMat(image)) throw invalid(subject, 'a GpuMat', image);
  const part = gpuViewOf(image).locate(subject);
  if (!(part instanceof Region) || (isColour && image.depth !== 'u8' && image.depth !== 'f32'))
    throw mismatch(
      'type_mismatch',
      subject,
      isColour ? 'of depth u8 or f32' : 'of any depth but f64',
      showFormat(image),
    );
  sameContext(subject, part, gl);
  if (!part.surface.texture) throw invalid(subject, 'a GpuMat that can be read', image);
  return part;
}

function lightOf(value: unknown): number[] {
  const { direction = [0, 0, 1], ambient = 0.2 } = checkOptions(value, ['direction', 'ambient']);
  const vector = checkNumbers('render: light.direction', direction);
  const length = Math.hypot(...vector);
  if (vector.length !== 3 || length === 0)
    throw invalid('render: light.direction', 'three numbers that are not all 0', direction);
  const share = checkFinite('render: light.ambient', ambient);
  if (share < 0 || share > 1) throw invalid('render: light.ambient', 'from 0 to 1', ambient);
  return [...vector.map((part) => part / length), share];
}

/** Each of these would do nothing without the other that it names. */
const NEEDS = { light: 'normals', texCoords: 'texture', texture: 'texCoords', interpolation: 'texture' };

const MEMBERS = [
  'vertices',
  'colors',
  'normals',
  'light',
  'texCoords',
  'texture',
  'interpolation',
  'indices',
  'mode',
  'color',
  'matrix',
  'pointSize',
];

function drawingOf(gl: WebGL2RenderingContext, arrays: VertexArrays): Drawing {
  const given = checkOptions(arrays, MEMBERS);
  for (const [name, other] of Object.entries(NEEDS))
    if (given[name] !== undefined && given[other] === undefined)
      throw new FuseError('invalid_argument', `render: ${name} needs ${other}`);
  const optional = (name: string, isColour = false): Region | undefined =>
    given[name] === undefined ? undefined : regionOf(`render: ${name}`, gl, given[name], isColour);
  const wrongType = (name: string, expected: string, { desc }: Region): FuseError =>
    mismatch('type_mismatch', `render: ${name}`, expected, showFormat(desc));

  const vertices = regionOf('render: vertices', gl, given.vertices, false);
  const each = { colors: optional('colors', true), normals: optional('normals'), texCoords: optional('texCoords') };
  const indices = optional('indices');
  if (vertices.desc.channels < 2) throw wrongType('vertices', 'of 2 to 4 channels', vertices);
  if (each.normals && each.normals.desc.channels !== 3) throw wrongType('normals', 'of 3 channels', each.normals);
  if (indices?.desc.depth === 'f32') throw wrongType('indices', 'of integers', indices);
  for (const [name, region] of Object.entries(each))
    if (region && !sameSize(region.desc, vertices.desc))
      throw mismatch(
        'size_mismatch',
        `render: ${name}`,
        `${showSize(vertices.desc)} like vertices`,
        showSize(region.desc),
      );
  const [color, matrix] = [
    checkNumbers('render: color', given.color ?? [1, 1, 1]),
    Array.from(arrays.matrix ?? IDENTITY),
  ];
  if (color.length < 3) throw invalid('render: color', 'three or four numbers', given.color);
  if (matrix.length !== 16 || !matrix.every(Number.isFinite))
    throw invalid('render: matrix', '16 finite numbers', given.matrix);
  return {
    regions: { vertices, ...each, indices, texture: optional('texture', true) },
    matrix,
    color: [...color, 1].slice(0, 4),
    light: lightOf(given.light),
    isSmooth: checkOneOf('render: interpolation', given.interpolation ?? 'linear', ['nearest', 'linear']) === 'linear',
    mode: checkOneOf('render: mode', given.mode ?? 'points', MODES),
    pointSize: checkFinite('render: pointSize', given.pointSize ?? 1),
  };
}

/**
 * Draws an image, or vertex arrays, into the framebuffer that is bound, with the viewport, blending and tests that are set.
 * An image is stretched over `rect`, in shares of the viewport from its top left, without smoothing.
 */
export function render(
  gl: BrowserType<'WebGL2RenderingContext'>,
  what: GpuMat | VertexArrays,
  options?: { readonly rect?: Rect },
): void {
  checkContext('render: gl', gl);
  const { rect = { x: 0, y: 0, width: 1, height: 1 } } = checkOptions(options, isGpuMat(what) ? ['rect'] : []);
  if (isGpuMat(what)) {
    const shares = (['x', 'y', 'width', 'height'] as const).map((key) =>
      checkFinite(`render: rect.${key}`, (rect as Rect | null)?.[key]),
    );
    renderImage(gl, regionOf('render: the image', gl, what, true), shares);
    return;
  }
  renderVertices(gl, drawingOf(gl, what));
}
