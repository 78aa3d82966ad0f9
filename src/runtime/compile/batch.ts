// Runs a graph on every plane of a stack.
import type { DeviceMatND } from '../../backends/device-image.js';
import { checkOptions, checkRecord, invalid, show, tagOf } from '../../core/check.js';
import { mapValues } from '../../core/collections.js';
import type { MatDesc } from '../../core/desc.js';
import { FuseError, mismatch } from '../../core/errors.js';
import { indicesOf, MatND } from '../../core/mat-nd.js';
import type { Results } from '../ports/types.js';

type Stack = MatND | DeviceMatND;

/** What a batch needs of a compiled graph. */
interface Runnable {
  readonly outputs: Readonly<Results>;
  run(inputs: unknown, options: unknown): Promise<Results>;
}

const isStack = (value: unknown): value is Stack => value instanceof MatND || tagOf(value) === 'GpuMatND';
const leadingOf = ({ shape }: Stack): number[] => shape.slice(0, -2);

export async function runBatch(compiled: Runnable, inputs: unknown, options: unknown): Promise<Results> {
  const { into = {}, signal } = checkOptions(options, ['into', 'signal']);
  const [given, wanted] = [checkRecord('the inputs', inputs), checkRecord('into', into)];
  for (const [name, target] of Object.entries(wanted))
    if (!isStack(target)) throw invalid(`into ${show(name)}`, 'a MatND or a GpuMatND', target);
  const first = Object.values(given).find(isStack);
  if (!first) throw new FuseError('invalid_argument', 'runBatch: no input is a MatND or a GpuMatND');
  for (const [name, stack] of [...Object.entries(given), ...Object.entries(wanted)]) {
    if (isStack(stack) && leadingOf(stack).join() !== leadingOf(first).join())
      throw mismatch(
        'size_mismatch',
        `runBatch: the planes of ${show(name)}`,
        `${show(leadingOf(first))} like the first input's`,
        show(leadingOf(stack)),
      );
  }
  const results = mapValues(compiled.outputs as Record<string, MatDesc | { width?: undefined }>, (desc, name) =>
    desc.width
      ? ((Object.hasOwn(wanted, name)
          ? wanted[name]
          : new MatND({ ...desc, shape: [...leadingOf(first), desc.height, desc.width] })) as Stack)
      : ([] as unknown[]),
  );
  const targets = { ...Object.fromEntries(Object.entries(results).filter(([, result]) => isStack(result))), ...wanted };
  for (const indices of indicesOf(first)) {
    const planesOf = (values: Results): Results =>
      mapValues(values, (value) => (isStack(value) ? value.plane(...indices) : value));
    const outputs = await compiled.run(planesOf(given), { into: planesOf(targets), signal });
    for (const [name, result] of Object.entries(results)) if (Array.isArray(result)) result.push(outputs[name]);
  }
  return results;
}
