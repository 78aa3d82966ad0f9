import { times } from './collections.js';
import { showDesc, type MatDesc } from './desc.js';

/** A longer axis shows only this many positions at each end. */
const AT_EACH_END = 4;

/** -1 stands for those that are left out. */
const shown = (length: number): number[] =>
  length <= 2 * AT_EACH_END + 2
    ? times(length, (at) => at)
    : times(2 * AT_EACH_END + 1, (at) =>
        at < AT_EACH_END ? at : at === AT_EACH_END ? -1 : length - 2 * AT_EACH_END - 1 + at,
      );

/** A table of the corners of an image, in aligned columns. */
export function printMat(desc: MatDesc, at: (row: number, column: number, channel: number) => number): string {
  const word = (value: number): string => String(Number.isInteger(value) ? value : Number(value.toPrecision(6)));
  const cells = shown(desc.height).map((row) =>
    shown(desc.width).map((column) => {
      if (row < 0 || column < 0) return '…';
      const words = times(desc.channels, (channel) => word(at(row, column, channel))).join(' ');
      return desc.channels > 1 ? `(${words})` : words;
    }),
  );
  const widths = cells[0].map((_, column) => Math.max(...cells.map((row) => row[column].length)));
  const lines = cells.map((row) => `  ${row.map((cell, column) => cell.padStart(widths[column])).join('  ')}\n`);
  return `Mat ${showDesc(desc)} [\n${lines.join('')}]`;
}
