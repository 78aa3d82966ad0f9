import { FuseError } from '../core/errors.js';

/** Runs `action`, and makes its errors name the function that the user called. */
export function inFunction<T>(name: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    // The engine has a longest string, of about 500 MB.
    const cause: unknown = error instanceof FuseError ? error.cause : error;
    if (cause instanceof RangeError)
      throw new FuseError('limit_exceeded', `${name}: the graph is too large (${cause.message})`, { cause });
    if (!(error instanceof FuseError)) throw error;
    throw new FuseError(error.code, `${name}: ${error.message}`, { cause });
  }
}
