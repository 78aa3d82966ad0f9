// Draws regions into whatever the caller has bound, with the caller's viewport, blending and tests.
import { block, PRELUDE } from '../backends/webgl/codegen/syntax.js';
import type { GL } from '../backends/webgl/runtime/context.js';
import { helperOf, placeOf, readerOf, type Region } from '../backends/webgl/runtime/region.js';
import { preserving } from '../backends/webgl/runtime/state.js';

const numberOf = ({ desc }: Region, word: string): string =>
  desc.depth === 'f32' ? `intBitsToFloat(${word})` : `float(${word})`;

export function vectorOf(region: Region, read: string, filling: readonly string[]): string {
  const parts = filling.map((fill, channel) =>
    channel < region.desc.channels ? numberOf(region, `${read}(at.x, at.y, ${channel})`) : fill,
  );
  return `vec4(${parts.join(', ')})`;
}

/** Bytes run to 255, and floats to 1. One channel is grey. */
export function colourOf(region: Region, read: string): string {
  const full = region.desc.depth === 'f32' ? '1.0' : '255.0';
  return `${vectorOf(region, read, ['0.0', '0.0', '0.0', full])}${region.desc.channels === 1 ? '.rrra' : ''} / ${full}`;
}

export const floatWords = (values: readonly number[]): Int32Array => new Int32Array(Float32Array.from(values).buffer);

/** `rect` is left, top, width and height, as shares of the viewport. */
export function renderImage(gl: GL, image: Region, rect: readonly number[]): void {
  const vertex = [
    PRELUDE,
    'uniform ivec4 scalars[3];\nout vec2 share;',
    block('void main()', [
      'vec4 rect = intBitsToFloat(scalars[2]);',
      'share = vec2(gl_VertexID >> 1, gl_VertexID & 1);',
      'gl_Position = vec4((rect.xy + share * rect.zw) * vec2(2.0, -2.0) + vec2(-1.0, 1.0), 0.0, 1.0);',
    ]),
  ];
  const fragment = [
    PRELUDE,
    'uniform ivec4 scalars[3];\nin vec2 share;\nout vec4 result0;',
    readerOf(image),
    block('void main()', [
      'ivec2 at = clamp(ivec2(share * vec2(scalars[1].xy)), ivec2(0), scalars[1].xy - 1);',
      `result0 = ${colourOf(image, 'word')};`,
    ]),
  ];
  const scalars = Int32Array.of(...placeOf(image), image.desc.width, image.desc.height, 0, 0, ...floatWords(rect));
  draw(gl, vertex, fragment, [image], scalars, gl.TRIANGLE_STRIP, 4);
}

export function draw(
  gl: GL,
  vertex: string[],
  fragment: string[],
  regions: readonly Region[],
  scalars: Int32Array,
  mode: GLenum,
  count: number,
): void {
  preserving(gl, () => {
    const resources = helperOf(gl);
    resources.use(
      resources.program(fragment.join('\n\n'), vertex.join('\n\n')),
      regions.map(({ surface }) => ({ handle: surface.texture as WebGLTexture })),
      scalars,
    );
    gl.drawArrays(mode, 0, count);
  });
}
