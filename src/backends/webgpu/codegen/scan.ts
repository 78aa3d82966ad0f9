// Scans. Along a row of integers, a workgroup doubles the reach of its threads' totals in its own memory. Down an image, each thread
// follows one line, beside its neighbours in memory. Floats are added in the reference's order.
import { times } from '../../../core/collections.js';
import { product } from '../../../ir/extents.js';
import type { ImageDesc } from '../../../ir/shapes.js';
import type { ScanStage, Sweep } from '../../../ir/stage.js';
import type { Work } from './bands.js';
import { CellCode } from './cell-code.js';
import type { Dispatch, Scratch } from './dispatch.js';
import { bytesOf, cellOf } from './layout.js';
import { Cell, type WritableMemory } from './memory.js';
import { joined } from './reduce.js';
import { Shader, type KernelContext } from './shader.js';
import { BARRIER, block, counting, fromWord, literal, scaled, sum, toWord } from './syntax.js';
import { THREADS } from './tiles.js';

/** There are few lines, so small workgroups spread them over more of the device. */
const LINES = 64;
/** The pixels of a row that a thread scans by itself. */
const RUN = 4;

/** Lines that share a word cannot be written apart, so a sweep down an image works on whole words. */
export const sweptDesc = (desc: ImageDesc): ImageDesc => ({ ...desc, depth: 'i32' });

export function scanDispatches(context: KernelContext, stage: ScanStage): Dispatch[] {
  if (stage.sweep && stage.axis === 'y') return sweepDown(context, stage, stage.sweep);
  const scan = stage.axis === 'y' ? sumDown : stage.body.type === 'f32' ? sumFloatsAcross : scanAcross;
  return [scan(new Shader(context), stage)];
}

const elementAt = (memory: WritableMemory, x: string, y: string, channels = 1, channel = 0): string =>
  sum(memory.rowStart(y), scaled(x, channels), channel);

/** A thread for each column, and `down` rows of such threads. */
const byColumn = ({ width, height }: ScanStage['domain'], down = 1): Work => ({
  height,
  threads: LINES,
  grid: (sizes) => [Math.ceil(sizes.of(width) / LINES), down],
});

function sumDown(shader: Shader, stage: ScanStage): Dispatch {
  const { id, domain, body } = stage;
  const target = shader.target(id, shader.descOf(id), 1);
  const code = new CellCode(shader);
  const [terms] = code.valuesOf(stage);
  const at = (y: string, channel: number): string => elementAt(target, 'x', y, domain.channels, channel);
  return shader.finish(byColumn(domain), [
    `let x = group.x * ${LINES} + thread;`,
    `if (x >= ${shader.size('width', domain.width)}) { return; }`,
    ...terms.flatMap((_, channel) => [
      `var total${channel} = ${literal(0, body.type)};`,
      `if (given.firstRow > 0) { total${channel} = ${fromWord(target.load(at('(given.firstRow - 1)', channel)), body.type)}; }`,
    ]),
    counting(
      'y',
      ['given.firstRow', 'given.endRow'],
      [
        ...code.lines,
        ...terms.flatMap((term, channel) => [
          `total${channel} = ${joined('add', body.type, `total${channel}`, term)};`,
          target.store(at('y', channel), toWord(`total${channel}`, body.type)),
        ]),
      ],
    ),
  ]);
}

/** Terms join the sum in pairs. */
function sumFloatsAcross(shader: Shader, stage: ScanStage): Dispatch {
  const { id, domain } = stage;
  const target = shader.target(id, shader.descOf(id));
  const code = new CellCode(shader);
  const [terms] = code.valuesOf(stage);
  const steps = terms.flatMap((term, channel) => {
    const [pairs, pair, total] = ['pairs', 'pair', 'total'].map((name) => `${name}${channel}`);
    return [
      `${pair} = select(${term}, ${joined('add', 'f32', pair, term)}, isSecond);`,
      `let ${total} = ${joined('add', 'f32', pairs, pair)};`,
      `${pairs} = select(${pairs}, ${total}, isSecond);`,
      target.store(elementAt(target, 'x', 'y', domain.channels, channel), toWord(total, 'f32')),
    ];
  });
  return shader.finish(
    { height: domain.height, threads: LINES, grid: (_, { first, end }) => [Math.ceil((end - first) / LINES), 1] },
    [
      `let y = given.firstRow + group.x * ${LINES} + thread;`,
      'if (y >= given.endRow) { return; }',
      ...terms.map((_, channel) => `var pairs${channel} = 0f; var pair${channel} = 0f;`),
      counting('x', [0, shader.size('width', domain.width)], ['let isSecond = (x & 1) == 1;', ...code.lines, ...steps]),
    ],
  );
}

/** A workgroup takes a row, a stretch at a time. The channels of a pixel are one vector. */
function scanAcross(shader: Shader, stage: ScanStage): Dispatch {
  const { id, domain, sweep } = stage;
  const desc = shader.descOf(id);
  const width = shader.size('width', domain.width);
  const vector = domain.channels === 1 ? 'i32' : `vec${domain.channels}i`;
  const totals = shader.declare('totals', 0, (name) => `var<workgroup> ${name}: array<${vector}, ${THREADS}>;`);
  const nothing = `${vector}(${sweep?.far ?? 0})`;
  const join = shader.declare('join', 0, (name) => {
    const header = `fn ${name}(before: ${vector}, own: ${vector}, pixels: i32) -> ${vector}`;
    if (!sweep) return block(header, ['return before + own;']);
    const [{ cost }] = sweep.steps;
    const price = `${cost} * min(pixels, ${Math.ceil(sweep.far / Math.max(cost, 1))})`;
    return block(header, [`return min(own, before + min(${vector}(${price}), ${nothing} - before));`]);
  });
  const code = new CellCode(shader, RUN);
  const terms = code.valuesOf(stage).map((values) => `${vector}(${values.join(', ')})`);
  const cell = new Cell('cell', desc, RUN);
  const last = RUN - 1;
  const stretch = [
    `let x = start + thread * ${RUN};`,
    `var run = array<${vector}, ${RUN}>();`,
    block(`if (x < ${width})`, [
      ...code.lines,
      ...terms.map((term, at) => `run[${at}] = ${at === 0 ? term : `${join}(run[${at - 1}], ${term}, 1)`};`),
    ]),
    `var total = ${join}(select(${nothing}, carried, thread == 0), run[${last}], ${RUN});`,
    block(`for (var step = 1; step < ${THREADS}; step *= 2)`, [
      BARRIER,
      `${totals}[thread] = total;`,
      BARRIER,
      `if (thread >= step) { total = ${join}(${totals}[thread - step], total, step * ${RUN}); }`,
    ]),
    BARRIER,
    `${totals}[thread] = total;`,
    BARRIER,
    `let before = select(${totals}[max(thread - 1, 0)], carried, thread == 0);`,
    `carried = ${totals}[${THREADS - 1}];`,
    block(`if (x < ${width})`, [
      cell.declaration,
      ...terms.flatMap((_, at) => [
        `let pixel${at} = ${join}(before, run[${at}], ${at + 1});`,
        ...times(domain.channels, (channel) =>
          cell.put(at, channel, `pixel${at}${domain.channels === 1 ? '' : `[${channel}]`}`),
        ),
      ]),
      ...cell.store(shader.target(id, desc)),
    ]),
  ];
  return shader.finish({ height: domain.height, grid: (_, { first, end }) => [1, end - first] }, [
    'let y = given.firstRow + group.y;',
    `var carried = ${nothing};`,
    counting('start', [0, width, THREADS * RUN], stretch),
  ]);
}

/** Steps can be taken in any order, so each has a dispatch that goes along its lines. A line that leaves one side starts at the other. */
function sweepDown(context: KernelContext, stage: ScanStage, { steps, far }: Sweep): Dispatch[] {
  const { id, domain } = stage;
  const desc = new Shader(context).descOf(id);
  const wide = sweptDesc(desc);
  const costs = desc.depth === 'i32' ? id : ({ kind: 'scratch', bytes: bytesOf(wide) } satisfies Scratch);
  const dispatches = steps.map(({ dx, dy, cost }, index) => {
    const shader = new Shader(context);
    const target = shader.target(costs, wide, -dy);
    const width = shader.size('width', domain.width);
    const read = (x: string, y: string): string => fromWord(target.load(elementAt(target, x, y)), 'i32');
    const code = new CellCode(shader);
    const own = index === 0 ? code.valuesOf(stage)[0][0] : read('x', 'y');
    const isOpen = `u32(${sum('x', dx)}) < u32(${width})`;
    return shader.finish(byColumn(domain, -dy), [
      `var x = group.x * ${LINES} + thread;`,
      'let top = given.firstRow + group.y;',
      `if ((x >= ${width}) | (top >= given.endRow)) { return; }`,
      `let stride = ${shader.size('turns', product(domain.width, Math.abs(dx)))} - ${literal(dx, 'i32')};`,
      `var least = ${far};`,
      `if ((top >= ${-dy}) & (${isOpen})) { least = ${read(`(${sum('x', dx)})`, `(${sum('top', dy)})`)}; }`,
      counting(
        'y',
        ['top', 'given.endRow', -dy],
        [
          ...code.lines,
          `least = min(${own}, select(${far}, least + ${cost}, (${isOpen})));`,
          target.store(elementAt(target, 'x', 'y'), 'u32(least)'),
          `x = i32(u32(x + stride) % u32(${width}));`,
        ],
      ),
    ]);
  });
  return typeof costs === 'number' ? dispatches : [...dispatches, narrowing(new Shader(context), stage, costs)];
}

function narrowing(shader: Shader, { id, domain }: ScanStage, costs: Scratch): Dispatch {
  const desc = shader.descOf(id);
  const [from, pixels] = [shader.target(costs, sweptDesc(desc)), cellOf(desc)];
  const cell = new Cell('cell', desc, pixels);
  const span = LINES * pixels;
  return shader.finish(
    {
      height: domain.height,
      threads: LINES,
      grid: (sizes, { first, end }) => [Math.ceil(sizes.of(domain.width) / span), end - first],
    },
    [
      `let x = group.x * ${span} + thread * ${pixels};`,
      'let y = given.firstRow + group.y;',
      `if (x >= ${shader.size('width', domain.width)}) { return; }`,
      cell.declaration,
      ...times(pixels, (at) => cell.put(at, 0, fromWord(from.load(elementAt(from, `(${sum('x', at)})`, 'y')), 'i32'))),
      ...cell.store(shader.target(id, desc)),
    ],
  );
}
