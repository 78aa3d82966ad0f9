// A gpu.js kernel in its WebAssembly mode, or in its CPU mode for what that lacks, such as vectors.
import { times } from '../../core/collections.js';
import type { MatDesc } from '../../core/desc.js';
import type { Mat } from '../../core/mat.js';
import type { HostFunction } from '../../ir/stage.js';
import type { Operand } from '../shader-op.js';
import { library, type KernelSettings } from './library.js';
import { quoting } from './log.js';
import { scalarArgument, scalarType } from './operands.js';

/** Rows of numbers, or of lists of `channels` numbers. */
function rowsOf({ width, height, channels: step, stride, data }: Mat, channels: number): unknown[] {
  return times(height, (y) => {
    const row = data.subarray(y * stride, y * stride + width * step);
    if (channels > 1) return times(width, (x) => row.subarray(x * step, x * step + channels));
    return step === 1 ? row : row.filter((_, at) => at % step === 0);
  });
}

export function onCpu(
  source: string,
  settings: KernelSettings,
  operands: readonly Operand[],
  result: MatDesc,
): HostFunction {
  const { width, height, channels } = result;
  const mayBeWasm = typeof WebAssembly !== 'undefined' && [...operands, result].every((each) => each.channels === 1);
  const argumentTypes = operands.map((each) =>
    each.kind === 'scalar' ? scalarType(each) : each.channels === 1 ? 'Array' : `Array2D(${each.channels})`,
  );
  let kernel: ((...args: unknown[]) => unknown) | undefined;
  const call = (args: unknown[], mode = mayBeWasm ? 'webasm' : 'cpu'): unknown => {
    try {
      kernel ??= new library.GPU({ mode }).createKernel(source, {
        ...settings,
        output: [width, height],
        argumentTypes,
      });
      return kernel(...args);
    } catch (error) {
      kernel = undefined;
      if (mode === 'webasm') return call(args, 'cpu');
      throw quoting(error, settings.functions.length === 0 ? source : undefined);
    }
  };
  return (inputs, output) => {
    const rows = call(
      operands.map((each, index) =>
        each.kind === 'image' ? rowsOf(inputs[index] as Mat, each.channels) : scalarArgument(inputs[index] as number[]),
      ),
    );
    const { data, stride, channels: step } = output as Mat;
    (rows as (ArrayLike<number> | ArrayLike<number>[])[]).forEach((row, y) => {
      if (step === 1) data.set(row as ArrayLike<number>, y * stride);
      for (let x = 0; x < width && step > 1; x++)
        data.set(channels === 1 ? [row[x] as number] : (row[x] as ArrayLike<number>), y * stride + x * step);
    });
  };
}
