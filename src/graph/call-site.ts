import { FuseError, messageOf } from '../core/errors.js';

/** A stack, or the place itself if it is not in code. */
type Trace = Error | { readonly place: string };

let outerTrace: Trace | undefined;

/** The place in the user's code that built a node. The stack is only formatted if an error needs it. */
export class CallSite {
  readonly #trace: Partial<Error & { place: string }> | undefined;

  /** `trace` must be made directly in the function that the user called, so that the user's frame is the second. */
  constructor(trace: Error | undefined) {
    this.#trace = outerTrace ?? trace;
  }

  /** Gives every site that `action` makes this trace instead of its own. */
  static within<T>(trace: Trace, action: () => T): T {
    const before = outerTrace;
    outerTrace ??= trace;
    try {
      return action();
    } finally {
      outerTrace = before;
    }
  }

  toString(): string {
    // V8 writes "    at name (place)"; Firefox and Safari write "name@place".
    const frames = (this.#trace?.stack ?? '').split('\n').filter((line) => /:\d+:\d+\)?$/.test(line));
    const frame = frames.at(1)?.trim();
    if (frame === undefined) return this.#trace?.place ?? 'an unknown place';
    return /^at .*? \((.*)\)$/.exec(frame)?.[1] ?? frame.replace(/^at (async )?|^[^@]*@/, '');
  }
}

/** Runs `action`, and makes its errors name the op and the user's line. */
export function blaming<T>(op: string, site: { toString(): string }, action: () => T): T {
  try {
    return action();
  } catch (error) {
    if (!(error instanceof FuseError))
      throw new FuseError('op_failed', `${op}: ${messageOf(error)} (at ${site.toString()})`, { cause: error });
    throw new FuseError(error.code, `${op}: ${error.message} (at ${site.toString()})`);
  }
}
