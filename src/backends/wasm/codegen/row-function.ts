// The function that computes one row of one line buffer. It takes the workspace, the row, and the end of the band, or the first
// column if the kernel works in tiles. A stage that treats channels differently is generated both interleaved and planar, and
// the shorter wins.
import { times } from '../../../core/collections.js';
import { pixelBytes } from '../../../core/desc.js';
import { positionInside } from '../../../ir/borders.js';
import { borderKey } from '../../../ir/expr.js';
import { product } from '../../../ir/extents.js';
import type { Border } from '../../../ir/forms.js';
import { derived } from '../../../ir/sizes.js';
import type { PixelStage } from '../../../ir/stage.js';
import { Code, type Value } from '../assembler/code.js';
import type { Func } from '../assembler/module.js';
import type { Layout } from '../schedule/layout.js';
import type { LineBuffer } from '../schedule/line-buffers.js';
import { returnIfMade, targetRow } from './loops/jam.js';
import { blockWidthOf, layoutsFor, mapRow, type Tile } from './stages/map.js';
import { Rows } from './vectors/rows.js';

/** `interleaved` is the number of channels in a vector's lanes, where a kind has the choice. */
type StageRow<Kind> = (rows: Rows, stage: PixelStage & { kind: Kind }, interleaved: number, tile?: Tile) => void;

/** The other kinds are linked in as they are needed. */
export const STAGE_ROWS: { [Kind in PixelStage['kind']]?: StageRow<Kind> } = { map: mapRow };

export function rowFunction(layout: Layout, line: LineBuffer, tile?: Tile): Func {
  const { image, stage, border } = line;
  const ops = stage?.origins.map(({ op }) => op.replace(/\W/g, '_')).join(', ') ?? 'a copy';
  const generate = (compute: (rows: Rows) => void): [Rows, Func] => {
    const code = new Code(3);
    const rows = new Rows(code, layout, line);
    if (line.jammed > 1) returnIfMade(rows);
    compute(rows);
    if (border && line.left + line.right > 0) padRows(rows, border);
    return [rows, rows.emit(`a row of v${image}: ${ops}`)];
  };

  const kept = ([rows, func]: [Rows, Func]): Func => rows.keep(func);

  if (!stage) return kept(generate((rows) => copyRow(rows, line.original, rows.ring)));
  // Where channels are treated differently, it is simplest to generate both layouts and count.
  const layouts = stage.kind === 'map' || stage.kind === 'scan' ? layoutsFor(stage) : [1];
  const stageRow = STAGE_ROWS[stage.kind] as StageRow<unknown>;
  const candidates = layouts.map((channels) => generate((rows) => stageRow(rows, stage, channels, tile)));
  if (candidates.length === 1) return kept(candidates[0]);
  const prices = candidates.map(
    ([, { body }], index) =>
      body.filter(({ op }) => !/^(local|i32)\.|const/.test(op)).length / blockWidthOf(line, layouts[index]),
  );
  return kept(candidates[prices.indexOf(Math.min(...prices))]);
}

/** Between rings, or from or to the whole image where a line buffer is absent. */
function copyRow(rows: Rows, from: LineBuffer | undefined, to: LineBuffer | undefined): void {
  const { code, layout, line, y } = rows;
  const desc = layout.descOf(line.image);
  const pixels = [to, from].map((end): Value => code.add(rows.rowAddress(line.image, end, y), rows.paddingOf(end)));
  code.effect(code.root, 'memory.copy', [...pixels, rows.operand(product(desc.width, pixelBytes(desc)))]);
}

const COPIES = [
  { bytes: 8, load: 'i64.load', store: 'i64.store' },
  { bytes: 4, load: 'i32.load', store: 'i32.store' },
  { bytes: 2, load: 'i32.load16_u', store: 'i32.store16' },
  { bytes: 1, load: 'i32.load8_u', store: 'i32.store8' },
];

/** Fills the padding of each row that a call makes, by a table of which bytes go where. A constant border copies from a row of its value. */
function padRows(rows: Rows, border: Border): void {
  const { code, layout, line } = rows;
  const desc = layout.descOf(line.image);
  const size = pixelBytes(desc);
  const { bytes, load, store } = COPIES.find((copy) => size % copy.bytes === 0) ?? COPIES[3];
  const padding = rows.paddingOf(line);
  const copiesFor = (width: number): number[] => {
    const offsets: number[] = [];
    for (let index = 0; index < line.left + line.right; index++) {
      const x = index < line.left ? -1 - index : width + index - line.left;
      const [to, from] = [padding + x * size, padding + positionInside(x, width, border.mode) * size];
      for (let piece = 0; piece < size; piece += bytes) offsets.push(to + piece, from + piece);
    }
    return offsets;
  };
  const [data, table] = rows.inConstants(
    layout.constants.add(`padding ${line.image} ${borderKey(border)}`, () => derived([desc.width], copiesFor)),
  );

  const starts = times(line.jammed, (shift) => rows.rowAddress(line.image, line, targetRow(rows, shift)));
  const filled =
    border.mode === 'constant' ? code.add(...rows.inConstants(layout.borderRow(line.image, line, border))) : undefined;
  code.loop(code.root, { from: 0, to: (8 * (line.left + line.right) * size) / bytes, step: 8 }, (entry) => {
    const [to, from] = [0, 4].map((field) => code.op('i32.load', [code.add(data, entry)], table + field));
    for (const row of starts)
      code.effect(entry.scope, store, [code.add(row, to), code.op(load, [code.add(filled ?? row, from)], 0)], 0);
    return [];
  });
}
