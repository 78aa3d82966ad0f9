// Images in textures and framebuffers outside any graph, and the one shader that copies between packed textures, callers'
// textures and buffers.
import { cached } from '../../../core/collections.js';
import type { Depth } from '../../../core/depth.js';
import { descOf, type MatDesc } from '../../../core/desc.js';
import { FuseError } from '../../../core/errors.js';
import { allocatorOf } from '../../buffer-pool.js';
import { formatOf, pixelsPerTexel, TABLE_WIDTH } from '../codegen/packing.js';
import { block, componentOf, encoded, PRELUDE } from '../codegen/syntax.js';
import type { GL } from './context.js';
import { Resources } from './resources.js';
import { REGION_TAG, type Copyable } from './surface.js';
import { generationOf, type Texture } from './textures.js';

/**
 * `'packed'` is how graphs keep images. `'plain'` is how others do: a pixel to a texel, and floats as floats. `'linear'` has
 * all elements in a row, which wraps, as in a buffer.
 */
export type Arrangement = 'packed' | 'plain' | 'linear';

export interface Surface {
  readonly arrangement: Arrangement;
  readonly texture?: WebGLTexture;
  /** For what is not a texture. Null is the screen. */
  readonly framebuffer?: WebGLFramebuffer | null;
  /** The row of the image's top, if its rows go up from there. */
  readonly flippedAt?: number;
}

/** A rectangle of a surface. */
export class Region implements Copyable {
  constructor(
    readonly gl: GL,
    readonly surface: Surface,
    readonly desc: MatDesc,
    readonly x = 0,
    readonly y = 0,
  ) {}

  /** The surface's row for the first of the region, and the step to the next. */
  get rows(): [number, number] {
    const { flippedAt } = this.surface;
    return flippedAt === undefined ? [this.y, 1] : [flippedAt - this.y, -1];
  }

  get [Symbol.toStringTag](): string {
    return REGION_TAG;
  }

  checkContext(subject: string, gl: GL): void {
    sameContext(subject, this, gl);
  }

  copyTo(texture: Texture, desc: MatDesc): true {
    copyRegion(this, wholeOf(this.gl, texture, desc));
    return true;
  }

  copyFrom(texture: Texture, desc: MatDesc): true {
    copyRegion(wholeOf(this.gl, texture, desc), this);
    return true;
  }
}

export function sameContext(subject: string, { gl }: Region, wanted: GL): GL {
  if (gl === wanted) return gl;
  throw new FuseError('invalid_argument', `${subject} is a GpuMat of another WebGL context`);
}

export const wholeOf = (
  gl: GL,
  { handle }: Texture,
  desc: MatDesc,
  arrangement: 'packed' | 'linear' = 'packed',
): Region => new Region(gl, { arrangement, texture: handle }, descOf(desc));

const helpers = new WeakMap<object, Resources>();

/** For the work on a context that belongs to no graph. */
export const helperOf = (gl: GL): Resources =>
  cached(helpers, generationOf(gl), () => new Resources(gl, allocatorOf()));

const framebuffers = new WeakMap<object, WebGLFramebuffer>();

/** Gives `use` a framebuffer for a texture that belongs to no graph, or else `other`. */
export function drawingTo(
  gl: GL,
  texture: WebGLTexture | undefined,
  other: WebGLFramebuffer | null | undefined,
  use: (framebuffer: WebGLFramebuffer | null) => void,
): void {
  const framebuffer = texture ? cached(framebuffers, generationOf(gl), () => gl.createFramebuffer()) : (other ?? null);
  const attach = (attached: WebGLTexture | null): void => {
    gl.bindFramebuffer(gl.FRAMEBUFFER, framebuffer);
    if (texture) gl.framebufferTexture2D(gl.FRAMEBUFFER, gl.COLOR_ATTACHMENT0, gl.TEXTURE_2D, attached, 0);
  };
  attach(texture ?? null);
  try {
    use(framebuffer);
  } finally {
    attach(null);
  }
}

const isFloating = ({ surface, desc }: Region): boolean => desc.depth === 'f32' && surface.arrangement === 'plain';
const prefixOf = (region: Region): string => (isFloating(region) ? '' : formatOf(region.desc.depth).prefix);
/** How many components one pixel takes. */
const stepOf = ({ surface, desc }: Region): number => (surface.arrangement === 'plain' ? 4 : 4 / pixelsPerTexel(desc));

/** GLSL for `int word(int x, int y, int channel)`, which gives an integer, or the bits of a float. `scalars[0]` says where the region is. */
export function readerOf(from: Region): string {
  const { depth, channels } = from.desc;
  const place =
    from.surface.arrangement === 'linear'
      ? [
          `int at = (y * scalars[0].w + x) * ${channels} + channel;`,
          `ivec2 texel = ivec2((at >> 2) & ${TABLE_WIDTH - 1}, at >> ${2 + Math.log2(TABLE_WIDTH)});`,
        ]
      : [
          `int at = (scalars[0].x + x) * ${stepOf(from)} + channel;`,
          'ivec2 texel = ivec2(at >> 2, scalars[0].y + y * scalars[0].z);',
        ];
  const value = componentOf('t', 'at & 3');
  const word = isFloating(from)
    ? `floatBitsToInt(${value})`
    : depth === 'u8'
      ? `int(${value} * 255.0 + 0.5)`
      : `int(${value})`;
  return `uniform ${prefixOf(from)}sampler2D source0;\n${block('int word(int x, int y, int channel)', [...place, `${prefixOf(from)}vec4 t = texelFetch(source0, texel, 0);`, `return ${word};`])}`;
}

export const placeOf = (region: Region): number[] => [region.x, ...region.rows, region.desc.width];

const OPAQUE: Partial<Record<Depth, string>> = { u8: '255', f32: 'floatBitsToInt(1.0)' };

function copyingShader(from: Region, to: Region): string {
  const { depth, channels } = to.desc;
  const place =
    to.surface.arrangement === 'linear'
      ? [
          `uint at = uint((texel.y * ${TABLE_WIDTH} + texel.x) * 4 + i), pixel = at / ${channels}u;`,
          `int x = int(pixel % uint(scalars[1].w)), y = int(pixel / uint(scalars[1].w)), channel = int(at % ${channels}u);`,
        ]
      : [
          'int at = texel.x * 4 + i;',
          `int x = (at >> ${Math.log2(stepOf(to))}) - scalars[1].x, y = (texel.y - scalars[1].y) * scalars[1].z, channel = at & ${stepOf(to) - 1};`,
        ];
  const read = `word(clamp(x, 0, scalars[2].x), clamp(y, 0, scalars[2].y), min(channel, ${channels - 1}))`;
  // In a plain texture, grey fills all three colours, and alpha that the image lacks is opaque.
  const filled =
    to.surface.arrangement !== 'plain' || channels === 4
      ? read
      : `channel == 3 ? ${OPAQUE[depth] ?? 1} : ${channels === 2 ? 'channel == 2 ? 0 : ' : ''}${read}`;
  const stored = isFloating(to) ? 'intBitsToFloat(words)' : depth === 'f32' ? 'words' : encoded('words', depth);
  const main = block('void main()', [
    'ivec2 texel = ivec2(gl_FragCoord.xy);',
    'ivec4 words = ivec4(0);',
    block('for (int i = 0; i < 4; i++)', [...place, `words = ivec4(words.yzw, ${filled});`]),
    `result0 = ${stored};`,
  ]);
  return [PRELUDE, 'uniform ivec4 scalars[3];', readerOf(from), `out ${prefixOf(to)}vec4 result0;`, main].join('\n\n');
}

export function linearTexels({ width, height, channels }: MatDesc): { width: number; height: number } {
  const texels = Math.ceil((width * height * channels) / 4);
  return { width: Math.min(texels, TABLE_WIDTH), height: Math.ceil(texels / TABLE_WIDTH) };
}

/** The two have one format, and different textures. A source that is smaller has its last row and column repeated. */
export function copyRegion(from: Region, to: Region): void {
  const { gl, surface, desc } = to;
  const resources = helperOf(gl);
  if (!from.surface.texture) throw new FuseError('invalid_argument', 'a GpuMat of a framebuffer can only be written');
  if (isFloating(to) && !gl.getExtension('EXT_color_buffer_float'))
    throw new FuseError(
      'unsupported',
      'this device lacks EXT_color_buffer_float, so it cannot write to a float texture',
    );
  const pass = {
    program: resources.program(copyingShader(from, to)),
    sources: [{ handle: from.surface.texture }],
  };
  const scalars = Int32Array.of(...placeOf(from), ...placeOf(to), from.desc.width - 1, from.desc.height - 1, 0, 0);
  drawingTo(gl, surface.texture, surface.framebuffer, (framebuffer) => {
    if (surface.arrangement === 'linear') {
      resources.draw({ ...pass, framebuffer, size: linearTexels(desc) }, scalars);
      return;
    }
    const [top, step] = to.rows;
    const [first, end] = [to.x, to.x + desc.width].map((x) => x * stepOf(to));
    // A texel at either end may hold pixels outside the region, which a mask protects.
    const cuts = [...new Set([first, Math.min(4 * Math.ceil(first / 4), end), Math.max(end & ~3, first), end])].sort(
      (a, b) => a - b,
    );
    for (const [index, stop] of cuts.slice(1).entries()) {
      const column = cuts[index] >> 2;
      const mask = [0, 1, 2, 3].map(
        (component) => 4 * column + component >= cuts[index] && 4 * column + component < stop,
      );
      const issue = (): void => {
        gl.colorMask(mask[0], mask[1], mask[2], mask[3]);
        gl.viewport(column, step > 0 ? top : top + 1 - desc.height, Math.ceil(stop / 4) - column, desc.height);
        gl.drawArrays(gl.TRIANGLES, 0, 3);
      };
      resources.draw({ ...pass, framebuffer, size: desc, issue }, scalars);
    }
  });
}
