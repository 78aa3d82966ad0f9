// The draws that carry out a kernel: one for images, or a pyramid of them for a sum.
import { times } from '../../core/collections.js';
import type { MatDesc, Size } from '../../core/desc.js';
import type { Table, ValueId } from '../../ir/forms.js';
import type { Kernel, Metas } from '../../ir/plan.js';
import type { PixelStage } from '../../ir/stage.js';
import { componentsOf, formatOf, pixelsPerTexel, texelsOf } from './packing.js';
import { Shader } from './shader.js';
import { block, PRELUDE, vectorType } from './syntax.js';
import { TexelCode } from './texel-code.js';

/** Partial totals, which exist only within a sum's pyramid. */
export interface Partials {
  readonly desc: MatDesc;
}

export type Surface = ValueId | Partials;

export interface Draw {
  readonly shader: string;
  /** By texture unit. */
  readonly sources: readonly (Surface | Table)[];
  /** By colour attachment. */
  readonly targets: readonly Surface[];
  readonly size: Size;
}

/** Each fragment of a sum adds up a square of this many texels a side. */
const TILE = 16;

export function drawsOf(kernel: Kernel, values: Metas): Draw[] {
  const shader = new Shader(kernel, values);
  const results = kernel.stages.filter(({ id }) => kernel.outputs.includes(id));
  return results[0].kind === 'sum' ? sumDraws(shader, results[0]) : [mapDraw(shader, results)];
}

function mapDraw(shader: Shader, results: readonly PixelStage[]): Draw {
  const code = new TexelCode(shader, results[0].domain);
  const depths = results.map(({ id }) => shader.descOf(id).depth);
  const stores = results.map((stage, index) => {
    const texel = code.texelOf(stage);
    const encoded = { u8: `vec4(${texel}) / 255.0`, u16: `uvec4(${texel})`, f32: `floatBitsToInt(${texel})` }[
      depths[index] as string
    ];
    return `result${index} = ${encoded ?? texel};`;
  });
  const outputs = depths.map(
    (depth, index) => `layout(location = ${index}) out ${formatOf(depth).prefix}vec4 result${index};`,
  );
  const main = block('void main()', [
    'int column = int(gl_FragCoord.x);',
    'int y = int(gl_FragCoord.y);',
    ...code.lines,
    ...stores,
  ]);
  const targets = results.map(({ id }) => id);
  return {
    shader: shader.finish(outputs.join('\n'), main),
    sources: shader.sources,
    targets,
    size: texelsOf(results[0].domain),
  };
}

/** Integer totals have 64 bits, as a texture of low words and one of high words. Float totals have one texture. */
function sumDraws(shader: Shader, { id, domain, body }: PixelStage): Draw[] {
  const isWhole = body.type === 'i32';
  const vector = vectorType(body.type);
  const pixels = times(4, (index) => componentsOf(domain).at(index)?.pixel ?? 0);
  let size = texelsOf(domain);
  const firstTerm = [
    `ivec4 x = column * ${pixelsPerTexel(domain)} + ivec4(${pixels.join(', ')});`,
    `${vector} terms = ${shader.texel(id)}(column, y);`,
    `${vector} term = ${vector}(${['x', 'y', 'z', 'w'].map((at) => `x.${at} < ${domain.width} ? terms.${at} : ${isWhole ? '0' : '0.0'}`).join(', ')});`,
    ...(isWhole ? ['ivec4 termHigh = term >> 31;'] : []),
  ];
  const draws: Draw[] = [];
  const addLevel = (text: string, sources: Draw['sources']): void => {
    size = { width: Math.ceil(size.width / TILE), height: Math.ceil(size.height / TILE) };
    const targets = times(isWhole ? 2 : 1, (): Partials => ({
      desc: { ...size, depth: isWhole ? 'i32' : 'f32', channels: 4 },
    }));
    draws.push({ shader: text, sources, targets, size });
  };
  addLevel(shader.finish(tileSum(isWhole, `ivec2(${size.width}, ${size.height})`, firstTerm)), shader.sources);
  while (size.width > 1 || size.height > 1) addLevel(combiner(isWhole), draws[draws.length - 1].targets);
  return draws;
}

function combiner(isWhole: boolean): string {
  const fetch = (unit: number): string => `texelFetch(source${unit}, ivec2(column, y), 0)`;
  const term = isWhole
    ? [`ivec4 term = ${fetch(0)};`, `ivec4 termHigh = ${fetch(1)};`]
    : [`vec4 term = intBitsToFloat(${fetch(0)});`];
  const samplers = times(term.length, (unit) => `uniform isampler2D source${unit};`).join('\n');
  return [PRELUDE, samplers, tileSum(isWhole, 'textureSize(source0, 0)', term)].join('\n\n');
}

function tileSum(isWhole: boolean, extent: string, term: readonly string[]): string {
  const { start, add, store } = isWhole
    ? {
        start: ['uvec4 low = uvec4(0);', 'ivec4 high = ivec4(0);'],
        add: ['low += uvec4(term);', 'high += termHigh + ivec4(lessThan(low, uvec4(term)));'],
        store: ['result0 = ivec4(low);', 'result1 = high;'],
      }
    : { start: ['vec4 total = vec4(0.0);'], add: ['total += term;'], store: ['result0 = floatBitsToInt(total);'] };
  const columns = block('for (int column = first.x; column < end.x; column++)', [...term, ...add]);
  return [
    ...store.map((_, index) => `layout(location = ${index}) out ivec4 result${index};`),
    block('void main()', [
      `ivec2 first = ivec2(gl_FragCoord.xy) * ${TILE};`,
      `ivec2 end = min(first + ${TILE}, ${extent});`,
      ...start,
      block('for (int y = first.y; y < end.y; y++)', [columns]),
      ...store,
    ]),
  ].join('\n');
}

/** A sum's total for each channel, from the components of the last texel of its pyramid. */
export function totalsOf({ domain }: PixelStage, low: ArrayLike<number>, high?: ArrayLike<number>): number[] {
  return times(domain.channels, (channel) => {
    const components = componentsOf(domain).flatMap((element, index) => (element.channel === channel ? [index] : []));
    if (!high) return components.reduce((sum, index) => sum + low[index], 0);
    return Number(components.reduce((sum, index) => sum + (BigInt(high[index]) << 32n) + BigInt(low[index] >>> 0), 0n));
  });
}
