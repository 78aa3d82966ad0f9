import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';

/** Hexadecimal digits: 128 bits tell any number of files apart. */
const LENGTH = 32;

export const DIGEST = new RegExp(`^[0-9a-f]{${LENGTH}}$`);

/** A short name for values that JSON can hold. */
export const digestOf = (...values: unknown[]): string =>
  createHash('sha256').update(JSON.stringify(values)).digest('hex').slice(0, LENGTH);

export async function digestOfFile(path: string): Promise<string> {
  const hash = createHash('sha256');
  for await (const chunk of createReadStream(path)) hash.update(chunk as Buffer);
  return hash.digest('hex').slice(0, LENGTH);
}
