// Long windows, put together in the order that ir/windows.ts and the reference define, so that floats round alike.
import { roundUp, times } from '../../../core/collections.js';
import { identityOf } from '../../../ir/semantics.js';
import type { WindowStage } from '../../../ir/stage.js';
import { CHUNK_RADIX, chunksIn, windowOf } from '../../../ir/windows.js';
import type { Dispatch } from './dispatch.js';
import { cellOf } from './layout.js';
import { mapDispatches } from './maps.js';
import { Cell } from './memory.js';
import { Reads, type Offset } from './reads.js';
import { joined } from './reduce.js';
import { Shader, type KernelContext } from './shader.js';
import { Statements } from './statements.js';
import { BARRIER, block, counting, literal, sum } from './syntax.js';
import { THREADS, WORKGROUP_WORDS } from './tiles.js';

/** The cells across that a workgroup takes down an image. */
const COLUMNS = 64;

export function windowDispatches(context: KernelContext, stage: WindowStage): Dispatch[] {
  const shader = new Shader(context);
  if (stage.axis === 'y') return [windowDown(shader, stage)];
  const [pixels, { length }] = [cellOf(shader.descOf(stage.id)), windowOf(stage)];
  // A stretch is a few windows long, as each starts with a window that the one before has read too.
  const threads = Math.min(roundUp((4 * length) / pixels, COLUMNS), THREADS);
  const span = threads * pixels + length - 1;
  return 2 * span <= WORKGROUP_WORDS ? [windowAcross(shader, stage, threads, span)] : mapDispatches(context);
}

function partsOf(
  shader: Shader,
  stage: WindowStage,
): {
  start: string;
  join: (a: string, b: string) => string;
  offset: (text: string) => Offset;
  readsIn: (code: Statements, alignment: number) => Reads;
} {
  const { reducer, length, before } = windowOf(stage);
  const { type } = stage.body;
  return {
    start: literal(identityOf(reducer, type), type),
    join: (a, b) => joined(reducer, type, a, b),
    offset: (text) => ({ text, reach: Math.max(Math.abs(before), Math.abs(length - 1 - before)) }),
    readsIn: (code, alignment) => new Reads(shader, code, (image) => shader.source(image), alignment),
  };
}

/**
 * Rows are cut into blocks of the window's length, and a thread has one cell of each row of a block. Going up, it stores the part of
 * each window that lies in one block. Going down, it joins the part in the next.
 */
function windowDown(shader: Shader, stage: WindowStage): Dispatch {
  const { id, domain } = stage;
  const { length, before, form } = windowOf(stage);
  const { start, join, offset, readsIn } = partsOf(shader, stage);
  const desc = shader.descOf(id);
  const [target, pixels] = [shader.target(id, desc), cellOf(desc)];
  const [cell, stored] = [new Cell('cell', desc, pixels), new Cell('stored', desc, pixels)];
  const elements = times(pixels * domain.channels, (at) => ({
    pixel: Math.floor(at / domain.channels),
    channel: at % domain.channels,
    total: `total${at}`,
  }));
  const joinRow = (dy: number): string[] => {
    const code = new Statements();
    const reads = readsIn(code, pixels);
    for (const { pixel, channel, total } of elements) {
      const own = form.channel === 'same' ? channel : form.channel;
      const term = reads.load({ form, pixel, channel: own, dx: 0, dy: offset(literal(dy, 'i32')) });
      code.lines.push(`${total} = ${join(total, term)};`);
    }
    return code.lines;
  };
  const store = (valueOf: (element: (typeof elements)[number]) => string): string[] => [
    cell.declaration,
    ...elements.map((element) => cell.put(element.pixel, element.channel, `(${valueOf(element)})`)),
    ...cell.store(target),
  ];
  const main = [
    `let x = (group.x * ${COLUMNS} + thread) * ${pixels};`,
    `let top = (given.firstRow / ${length} + group.y) * ${length};`,
    `if (x >= ${shader.size('width', domain.width)}) { return; }`,
    ...elements.map(({ total }) => `var ${total} = ${start};`),
    block(`for (var y = top + ${length - 1}; y >= max(top, given.firstRow); y--)`, [
      ...joinRow(-before),
      block(
        'if (y < given.endRow)',
        store(({ total }) => total),
      ),
    ]),
    ...elements.map(({ total }) => `${total} = ${start};`),
    counting(
      'y',
      ['top + 1', `min(top + ${length}, given.endRow)`],
      [
        ...joinRow(length - 1 - before),
        block('if (y >= given.firstRow)', [
          stored.declaration,
          ...stored.load(target),
          ...store(({ pixel, channel, total }) => join(`(${stored.get(pixel, channel)})`, total)),
        ]),
      ],
    ),
  ];
  return shader.finish(
    {
      height: domain.height,
      threads: COLUMNS,
      grid: (sizes, { first, end }) => [
        Math.ceil(sizes.of(domain.width) / (COLUMNS * pixels)),
        Math.ceil(end / length) - Math.floor(first / length),
      ],
    },
    main,
  );
}

/** A workgroup takes a stretch of a row, a channel at a time. Each level of chunks is made from the one before, in its own memory. */
function windowAcross(shader: Shader, stage: WindowStage, threads: number, span: number): Dispatch {
  const { id, domain, body } = stage;
  const { length, before, reducer, form } = windowOf(stage);
  const { start, join, offset, readsIn } = partsOf(shader, stage);
  const desc = shader.descOf(id);
  const pixels = cellOf(desc);
  const width = shader.size('width', domain.width);
  const cell = new Cell('cell', desc, pixels);
  const levels = shader.declare('levels', 0, (name) => `var<workgroup> ${name}: array<${body.type}, ${2 * span}>;`);
  const at = (level: number, index: string, shift = 0): string =>
    `${levels}[${sum(index, (level % 2) * span + shift)}]`;
  const joinAll = (name: string, terms: readonly string[]): string[] => [
    `var ${name} = ${start};`,
    ...terms.map((term) => `${name} = ${join(name, term)};`),
  ];

  const code = new Statements();
  const channel = form.channel === 'same' ? 'channel' : form.channel;
  const element = readsIn(code, 1).load({ form, pixel: 0, channel, dx: offset(literal(-before, 'i32')), dy: 0 });
  const chunks = chunksIn(length, reducer);
  const rounds = times(chunks[0].level + 1, (level) => {
    const size = CHUNK_RADIX ** level;
    const parts = times(CHUNK_RADIX, (part) => at(level - 1, 'at', (part * size) / CHUNK_RADIX));
    const make =
      level === 0
        ? ['let x = left + at;', ...code.lines, `${at(0, 'at')} = ${element};`]
        : [...joinAll('chunk', parts), `${at(level, 'at')} = chunk;`];
    const keep = chunks.flatMap((chunk, index) =>
      times(chunk.level === level ? pixels : 0, (pixel) => {
        return `let chunk${index}_${pixel} = ${at(level, 'first', pixel + chunk.offset)};`;
      }),
    );
    return [counting('at', ['thread', `needed - ${size - 1}`, threads], make), BARRIER, ...keep];
  });
  const results = times(pixels, (pixel) => [
    ...joinAll(
      `total${pixel}`,
      chunks.map((_, index) => `chunk${index}_${pixel}`),
    ),
    cell.put(pixel, 'channel', `total${pixel}`),
  ]);
  return shader.finish(
    {
      height: domain.height,
      threads,
      grid: (sizes, { first, end }) => [Math.ceil(sizes.of(domain.width) / (threads * pixels)), end - first],
    },
    [
      `let left = group.x * ${threads * pixels};`,
      'let y = given.firstRow + group.y;',
      `let first = thread * ${pixels};`,
      `let needed = min(${width} - left + ${length - 1}, ${span});`,
      cell.declaration,
      counting('channel', [0, domain.channels], [...rounds.flat(), ...results.flat(), BARRIER]),
      'let x = left + first;',
      block(`if (x < ${width})`, cell.store(shader.target(id, desc))),
    ],
  );
}
