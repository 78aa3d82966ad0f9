// All that the command prints. Failures go to stderr and the rest to stdout, whose last line a terminal may redraw.

const ERASE_LINE = '\r\x1b[K';

let status = '';

// A reader that has left, as `head` does, is no reason to stop a batch.
for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);

export const isTerminal = (): boolean => process.stdout.isTTY && process.env.TERM !== 'dumb';

const escape = (character: string): string => `\\x${character.charCodeAt(0).toString(16).padStart(2, '0')}`;

/** A file's name may hold anything, even a line break or a terminal's commands. */
export const printable = (name: string): string => name.replace(/\p{Cc}/gu, escape);

function print(stream: NodeJS.WriteStream, text: string): void {
  if (status) process.stdout.write(ERASE_LINE);
  stream.write(`${text.replace(/[^\P{Cc}\n\t]/gu, escape)}\n`);
  if (status) process.stdout.write(status);
}

export const say = (text: string): void => print(process.stdout, text);

export const complain = (text: string): void => print(process.stderr, text);

/** Redraws the last line of a terminal. An empty text removes it. */
export function showStatus(text: string): void {
  // A line that wraps cannot be erased.
  const fitted = text.slice(0, (process.stdout.columns || 80) - 1);
  if (fitted !== status) process.stdout.write(ERASE_LINE + fitted);
  status = fitted;
}

export async function flush(): Promise<void> {
  await Promise.all([process.stdout, process.stderr].map((stream) => new Promise((done) => stream.write('', done))));
}
