import type { Operand } from '../shader-op.js';

export const scalarType = ({ channels }: Operand): string => (channels === 1 ? 'Float' : `Array(${channels})`);

/** Rounded to floats on the CPU too. */
export const scalarArgument = (values: readonly number[]): unknown =>
  values.length === 1 ? Math.fround(values[0]) : Float32Array.from(values);
