import { checkContext } from '../backends/webgl/runtime/context.js';
import { Region } from '../backends/webgl/runtime/region.js';
import { sameContext } from '../backends/webgl/runtime/surface.js';
import { checkFinite, checkNumbers, checkOneOf, checkOptions, invalid } from '../core/check.js';
import { sameSize, showFormat, showSize, type Rect } from '../core/desc.js';
import { mismatch } from '../core/errors.js';
import type { BrowserType } from '../core/platform.js';
import { PRIMITIVES, renderImage, renderVertices } from './draw-regions.js';
import { isGpuMat, type GpuMat } from './gpu-mat.js';
import { gpuViewOf } from './gpu-view.js';

/** What {@link render} draws as points, lines or triangles. */
export interface VertexArrays {
  /** Each pixel, in row order, is a position of two to four channels. */
  readonly vertices: GpuMat;
  /** One for each vertex, of `u8`, or of `f32` from 0 to 1. */
  readonly colors?: GpuMat;
  /** Default: `'points'`. */
  readonly mode?: 'points' | 'lines' | 'line_strip' | 'line_loop' | 'triangles' | 'triangle_strip' | 'triangle_fan';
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
  const given = checkOptions(what, ['vertices', 'colors', 'mode', 'color', 'matrix', 'pointSize']);
  const vertices = regionOf('render: vertices', gl, given.vertices, false);
  const colors = given.colors === undefined ? undefined : regionOf('render: colors', gl, given.colors, true);
  if (vertices.desc.channels < 2)
    throw mismatch('type_mismatch', 'render: vertices', 'of 2 to 4 channels', showFormat(vertices.desc));
  if (colors && !sameSize(colors.desc, vertices.desc))
    throw mismatch(
      'size_mismatch',
      'render: colors',
      `${showSize(vertices.desc)} like vertices`,
      showSize(colors.desc),
    );
  const [color, matrix] = [
    checkNumbers('render: color', given.color ?? [1, 1, 1]),
    Array.from(what.matrix ?? IDENTITY),
  ];
  if (color.length < 3) throw invalid('render: color', 'three or four numbers', given.color);
  if (matrix.length !== 16 || !matrix.every(Number.isFinite))
    throw invalid('render: matrix', '16 finite numbers', given.matrix);
  renderVertices(gl, {
    vertices,
    colors,
    matrix,
    color: [...color, 1].slice(0, 4),
    mode: checkOneOf('render: mode', given.mode ?? 'points', PRIMITIVES),
    pointSize: checkFinite('render: pointSize', given.pointSize ?? 1),
  });
}
