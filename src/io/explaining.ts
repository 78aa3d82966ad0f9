import { FuseError, messageOf } from '../core/errors.js';

/** Turns a failure of the file system or of a codec into an error that says what was being done. */
export async function explaining<T>(doing: string, action: () => Promise<T>): Promise<T> {
  try {
    return await action();
  } catch (cause) {
    if (cause instanceof FuseError) throw cause;
    throw new FuseError('io', `${doing}: ${messageOf(cause)}`, { cause });
  }
}
