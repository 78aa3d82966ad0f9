import type { ValueId } from '../../../ir/forms.js';
import type { PixelStage } from '../../../ir/stage.js';
import { CellCode } from './cell-code.js';
import type { Memory } from './memory.js';
import type { Shader } from './shader.js';
import { counting } from './syntax.js';

/** Where the values of a stage go. */
export interface Sink {
  readonly stage: PixelStage;
  /** The statements before and after those of a cell. */
  readonly start?: string;
  readonly end?: readonly string[];
  /** `isInside` is false for a pixel past the end of the row. */
  take(value: string, pixel: number | string, channel: number, isInside: string): string;
}

/** Computes the cell at `(x, y)` for each sink. */
export function cellLines(
  shader: Shader,
  pixels: number,
  isRolled: boolean,
  tiles: ReadonlyMap<ValueId, Memory>,
  sinks: readonly Sink[],
): string[] {
  const code = new CellCode(shader, isRolled ? 1 : pixels, tiles);
  const width = shader.size('width', sinks[0].stage.domain.width);
  const uses = sinks.flatMap((sink) =>
    code.valuesOf(sink.stage).flatMap((values, pixel) => {
      const isInside = pixel === 0 ? 'true' : `(x + ${pixel} < ${width})`;
      return values.map((value, channel) => sink.take(value, isRolled ? 'pixel' : pixel, channel, isInside));
    }),
  );
  const lines = [...code.lines, ...uses];
  return [
    ...sinks.flatMap(({ start }) => start ?? []),
    ...(isRolled
      ? [
          'let first = x;',
          counting('pixel', [0, `min(${pixels}, ${width} - first)`], ['let x = first + pixel;', ...lines]),
        ]
      : lines),
    ...sinks.flatMap(({ end }) => end ?? []),
  ];
}
