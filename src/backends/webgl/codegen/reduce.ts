// A reduction is a pyramid of draws, each of which combines tiles of texels, and a last draw that makes doubles of the result.
// Integer totals have 64 bits.
import { times } from '../../../core/collections.js';
import { maxOf, quotientUp } from '../../../ir/extents.js';
import { identityOf } from '../../../ir/semantics.js';
import type { ReduceStage } from '../../../ir/stage.js';
import { DOUBLES } from './doubles.js';
import type { Draw, Temporary } from './draw.js';
import { FLOAT_FUNCTIONS } from './floats.js';
import { componentsOf, pixelsPerTexel, texelsOf } from './packing.js';
import type { Shader } from './shader.js';
import { applied, block, componentOf, fromBits, literal, PRELUDE, vectorType } from './syntax.js';

/** Each fragment combines a square of this many texels a side. */
const TILE = 16;

const DOUBLE_OF_LONG = `uvec2 doubleOfLong(uvec2 a) {
  uvec2 negated = sub64(uvec2(0u), a);
  return rounded(a.y & SIGN, 0, a.y >= SIGN ? negated : a);
}`;

/** An integer sum has 64 bits, as a texture of low words and one of high words. Any other total has one texture. */
const isLong = ({ reducer, body }: ReduceStage): boolean => reducer === 'add' && body.type === 'i32';

const identity = ({ reducer, body }: ReduceStage): string =>
  literal(reducer === 'add' ? 0 : identityOf(reducer, body.type), body.type);

export function reduceDraws(shader: Shader, stage: ReduceStage): Draw[] {
  const { id, domain, body } = stage;
  const vector = vectorType(body.type);
  const words = isLong(stage) ? 2 : 1;
  const draws: Draw[] = [];
  let size = texelsOf(domain);
  const addLevel = (text: string, sources: Draw['sources']): void => {
    size = { width: quotientUp(size.width, TILE), height: quotientUp(size.height, TILE) };
    const targets = times(words, (): Temporary => ({ desc: { ...size, depth: 'i32', channels: 4 } }));
    draws.push({ shader: text, sources, targets, dims: shader.dims });
  };
  const previous = (): Draw['sources'] => draws[draws.length - 1].targets;

  const inside = times(4, (index) => {
    const x = `column * ${pixelsPerTexel(domain)} + ${componentsOf(domain).at(index)?.pixel ?? 0}`;
    return `${x} < ${shader.extent(domain.width)} ? terms[${index}] : ${identity(stage)}`;
  });
  const firstTerm = [
    `${vector} terms = ${shader.texel(id)}(column, y);`,
    `${vector} term = ${vector}(${inside.join(', ')});`,
  ];
  const firstHigh = isLong(stage) ? ['ivec4 termHigh = term >> 31;'] : [];
  addLevel(
    shader.finish(
      tileTotal(stage, `ivec2(${shader.extent(size.width)}, ${shader.extent(size.height)})`, [
        ...firstTerm,
        ...firstHigh,
      ]),
    ),
    shader.sources,
  );

  const samplers = times(words, (unit) => `uniform isampler2D source${unit};`).join('\n');
  const floats = body.type === 'f32' ? FLOAT_FUNCTIONS : '';
  const partial = (at: string): string[] => [
    `${vector} term = ${fromBits(`texelFetch(source0, ${at}, 0)`, body.type)};`,
    ...(isLong(stage) ? [`ivec4 termHigh = texelFetch(source1, ${at}, 0);`] : []),
  ];
  const combiner = [
    PRELUDE,
    samplers,
    floats,
    tileTotal(stage, 'textureSize(source0, 0)', partial('ivec2(column, y)')),
  ].join('\n\n');
  // Open sizes get the levels that the largest needs. A level of one texel changes nothing.
  while (maxOf(size.width) > 1 || maxOf(size.height) > 1) addLevel(combiner, previous());

  const last = [
    PRELUDE,
    samplers,
    DOUBLES,
    DOUBLE_OF_LONG,
    'out ivec4 result0;',
    block('void main()', [...partial('ivec2(0)'), ...channelTotal(stage)]),
  ];
  return [
    ...draws,
    {
      shader: last.join('\n\n'),
      sources: previous(),
      targets: [id],
      dims: [],
    },
  ];
}

function tileTotal(stage: ReduceStage, extent: string, term: readonly string[]): string {
  const { reducer, body } = stage;
  const vector = vectorType(body.type);
  // `mix` with bools becomes arithmetic on some drivers, which makes NaN of an infinity.
  const nexts = times(4, (at) => applied(reducer, [`total[${at}]`, `term[${at}]`], body.type, body.type));
  const { start, add, store } = isLong(stage)
    ? {
        start: ['uvec4 low = uvec4(0);', 'ivec4 high = ivec4(0);'],
        add: ['low += uvec4(term);', 'high += termHigh + ivec4(lessThan(low, uvec4(term)));'],
        store: ['result0 = ivec4(low);', 'result1 = high;'],
      }
    : {
        start: [`${vector} total = ${vector}(${identity(stage)});`],
        add: [`total = ${vector}(${nexts.join(', ')});`],
        store: [`result0 = ${body.type === 'i32' ? 'total' : 'floatBitsToInt(total)'};`],
      };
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

/** Combines the components that hold the fragment's channel. */
function channelTotal(stage: ReduceStage): string[] {
  const { reducer, domain, body } = stage;
  const [first, ...rest] = times(pixelsPerTexel(domain), (pixel) => `channel + ${pixel * domain.channels}`);
  const long = (at: string): string => `uvec2(${componentOf('term', at)}, ${componentOf('termHigh', at)})`;
  const lines = isLong(stage)
    ? [`uvec2 total = ${long(first)};`, ...rest.map((at) => `total = add64(total, ${long(at)});`)]
    : [
        `${body.type === 'i32' ? 'int' : 'float'} total = ${componentOf('term', first)};`,
        ...rest.map((at) => `total = ${applied(reducer, ['total', componentOf('term', at)], body.type, body.type)};`),
      ];
  return [
    'int channel = int(gl_FragCoord.x);',
    ...lines,
    `result0 = ivec4(${isLong(stage) ? 'doubleOfLong' : 'toDouble'}(total), 0, 0);`,
  ];
}
