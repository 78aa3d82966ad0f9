import { FuseError, messageOf } from '../core/errors.js';

/** Loads an optional peer dependency, or says how to install it. */
export async function loadOptional<T>(name: string, purpose: string, load: () => Promise<T>): Promise<T> {
  try {
    return await load();
  } catch (cause) {
    const reason = messageOf(cause).split('\n')[0];
    throw new FuseError('missing_dependency', `${purpose} needs ${name}. Run: npm install ${name} (${reason})`, {
      cause,
    });
  }
}
