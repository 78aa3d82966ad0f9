import { FuseError } from './errors.js';

/** Bounds above any real use, so that a slip is refused at once instead of exhausting memory. */
export const LIMITS = {
  /** Pixels in one image. */
  pixels: 2 ** 28,
  /** Width or height of a filter window, after iterations are multiplied in. */
  kernelSize: 4095,
  /** Repetitions of one morphology op. */
  iterations: 1024,
} as const;

export function checkLimit(subject: string, value: number, limit: keyof typeof LIMITS): void {
  if (value <= LIMITS[limit]) return;
  throw new FuseError('limit_exceeded', `${subject} is ${value}, above the ${limit} limit of ${LIMITS[limit]}`);
}

/** Turns the engine's refusal of memory into an error that says how much was asked for. */
export function allocate<T>(bytes: number, create: () => T): T {
  try {
    return create();
  } catch (cause) {
    throw new FuseError('limit_exceeded', `could not allocate ${bytes} bytes`, { cause });
  }
}
