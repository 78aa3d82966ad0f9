// A histogram. A workgroup counts a block of one tile in its own memory, and then adds the bins that it met to the result.
import { maxOf, product } from '../../../ir/extents.js';
import type { HistogramStage } from '../../../ir/stage.js';
import type { Band } from './bands.js';
import { CellCode } from './cell-code.js';
import { eachWord } from './preludes.js';
import type { Dispatch } from './dispatch.js';
import { bytesOf } from './layout.js';
import { Shader, type KernelContext } from './shader.js';
import { BARRIER, block, counting } from './syntax.js';
import { THREADS, WORKGROUP_WORDS } from './tiles.js';

/** The side of a block, which has many more pixels than most histograms have bins. */
const BLOCK = 64;

export function histogramDispatches(context: KernelContext, stage: HistogramStage): Dispatch[] {
  const { id, domain, tile, across } = stage;
  const [clearing, shader] = [new Shader(context), new Shader(context)];
  const result = shader.descOf(id);
  const cleared = clearing.whole(id, bytesOf(result), 'storage');
  const counts = shader.whole(id, bytesOf(result), 'storage', 'array<atomic<u32>>');
  const [tileWidth, tileHeight] = [shader.size('tileWidth', tile.width), shader.size('tileHeight', tile.height)];
  const bins = shader.size('bins', result.width);
  const own =
    maxOf(result.width) <= WORKGROUP_WORDS &&
    shader.declare('bins', 0, (name) => `var<workgroup> ${name}: array<atomic<u32>, ${maxOf(result.width)}>;`);
  const code = new CellCode(shader);
  const [[bin]] = code.valuesOf(stage);

  const count = block('if ((x < end.x) & (y < end.y) & (y >= given.firstRow))', [
    ...code.lines,
    `if (u32(${bin}) < u32(${bins})) { atomicAdd(&${own ? `${own}[${bin}]` : `${counts}[row + ${bin}]`}, 1u); }`,
  ]);
  const merge = [
    `let count = atomicLoad(&${own}[bin]);`,
    `if (count != 0u) { atomicAdd(&${counts}[row + bin], count); }`,
  ];
  const main = [
    `let side = vec2i(${tileWidth}, ${tileHeight});`,
    `let blocks = (side + ${BLOCK - 1}) / ${BLOCK};`,
    'let tile = group / blocks + vec2i(0, given.firstRow / side.y);',
    `let corner = tile * side + (group % blocks) * ${BLOCK};`,
    `let end = min((tile + 1) * side, vec2i(${shader.size('width', domain.width)}, given.endRow));`,
    `let row = (tile.y * ${across} + tile.x) * ${bins};`,
    counting(
      'at',
      ['thread', BLOCK * BLOCK, THREADS],
      [`let x = corner.x + (at & ${BLOCK - 1});`, `let y = corner.y + (at >> ${Math.log2(BLOCK)}u);`, count],
    ),
    ...(own ? [BARRIER, counting('bin', ['thread', bins, THREADS], merge)] : []),
  ];
  const tilesDown = ({ first, end }: Band, rows: number): number => Math.ceil(end / rows) - Math.floor(first / rows);
  return [
    eachWord(clearing, product(result.width, result.height), `${cleared}[at] = 0u;`),
    shader.finish(
      {
        height: domain.height,
        grid: (sizes, band) => [
          across * Math.ceil(sizes.of(tile.width) / BLOCK),
          tilesDown(band, sizes.of(tile.height)) * Math.ceil(sizes.of(tile.height) / BLOCK),
        ],
      },
      main,
    ),
  ];
}
