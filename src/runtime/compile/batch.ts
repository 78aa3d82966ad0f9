// Runs a graph on every plane of a stack.
import type { DeviceMatND } from '../../backends/device-image.js';
import { checkOptions, checkRecord, invalid, show, tagOf } from '../../core/check.js';
import { mapValues } from '../../core/collections.js';
import type { MatDesc } from '../../core/desc.js';
import { FuseError, mismatch } from '../../core/errors.js';
import { copyPixels, type Mat } from '../../core/mat.js';
import { indicesOf, type MatND } from '../../core/mat-nd.js';
import type { Results } from '../ports/types.js';

type Stack = MatND | DeviceMatND;

/** What a batch needs of a compiled graph. */
interface Runnable {
  readonly outputs: Readonly<Results>;
  run(inputs: unknown, options: unknown): Promise<Results>;
}

const isStack = (value: unknown): value is Stack => tagOf(value).endsWith('MatND');
const leadingOf = ({ shape }: Stack): number[] => shape.slice(0, -2);

export async function runBatch(
  compiled: Runnable,
  imageNames: readonly string[],
  inputs: unknown,
  options: unknown,
): Promise<Results> {
  const { into = {}, ...rest } = checkOptions(options, ['into', 'signal', 'borrow']);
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
  const stackOf = ({ width, height, depth, channels }: MatDesc): MatND =>
    first.newOnHost({ depth, channels, shape: [...leadingOf(first), height, width] });
  // An image whose size is open gets its stack after the first plane.
  const results = mapValues(compiled.outputs as Record<string, Partial<MatDesc>>, (desc, name): Stack | unknown[] => {
    if (Object.hasOwn(wanted, name)) return wanted[name] as Stack;
    return desc.width && desc.height ? stackOf(desc as MatDesc) : [];
  });
  for (const indices of indicesOf(first)) {
    const planesOf = (values: Results): Results =>
      mapValues(values, (value) => (isStack(value) ? value.plane(...indices) : value));
    const targets = { ...Object.fromEntries(Object.entries(results).filter(([, each]) => isStack(each))), ...wanted };
    const outputs = await compiled.run(planesOf(given), { ...rest, into: planesOf(targets) });
    for (const [name, result] of Object.entries(results)) {
      if (!Array.isArray(result)) continue;
      if (!imageNames.includes(name)) result.push(outputs[name]);
      else copyPixels(outputs[name] as Mat, (results[name] = stackOf(outputs[name] as Mat)).plane(...indices));
    }
  }
  return results;
}
