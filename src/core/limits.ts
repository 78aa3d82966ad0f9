import { checkInteger, checkOptions } from './check.js';
import { FuseError } from './errors.js';

/** Bounds above any real use, so that a slip is refused at once instead of exhausting memory. */
export interface Limits {
  /** Pixels in one image. Default: 2^28. */
  readonly pixels: number;
  /** Width or height of a filter window, after iterations are multiplied in. Default: 4095. */
  readonly kernelSize: number;
  /** Repetitions of one morphology op. Default: 1024. */
  readonly iterations: number;
  /** Nodes in one graph. Default: 100,000. */
  readonly nodes: number;
  /** Bytes for all images of one compiled graph, or for one Mat or table. Default: 4 GiB. */
  readonly memory: number;
}

let limits: Limits = { pixels: 2 ** 28, kernelSize: 4095, iterations: 1024, nodes: 100_000, memory: 2 ** 32 };

/** The limits that hold now. */
export const getLimits = (): Limits => ({ ...limits });

/** Changes some limits, for all that is made or compiled from now on. Returns those from before. */
export function setLimits(changes: Partial<Limits>): Limits {
  const given = Object.entries(checkOptions(changes, Object.keys(limits))).filter(([, value]) => value !== undefined);
  const before = limits;
  limits = { ...limits, ...Object.fromEntries(given.map(([name, value]) => [name, checkInteger(name, value, 1)])) };
  return before;
}

export function checkLimit(subject: string, value: number, limit: keyof Limits): void {
  if (value <= limits[limit]) return;
  const message = `${subject} is ${value}, above the ${limit} limit of ${limits[limit]} (see setLimits)`;
  throw new FuseError('limit_exceeded', message);
}

/** Turns the engine's refusal of memory into an error that says how much was asked for. */
export function allocate<T>(bytes: number, create: () => T): T {
  checkLimit('the size of an allocation, in bytes,', bytes, 'memory');
  try {
    return create();
  } catch (cause) {
    throw new FuseError('limit_exceeded', `could not allocate ${bytes} bytes`, { cause });
  }
}
