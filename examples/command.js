// What the examples for Node share.
import { resolve } from 'node:path';
import { FuseError } from 'fusecv';
import { readImage } from 'fusecv/node';

/** npm runs scripts from the package's root, and says here where the user was. */
export const fromUser = (path) => resolve(process.env.INIT_CWD ?? '', path);

/** Calls `main` with a signal and the arguments. Ctrl-C aborts the signal, so that no half-written file is left. */
export async function runCommand(main) {
  const interrupt = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM']) process.once(name, () => interrupt.abort());
  try {
    await main(interrupt.signal, ...process.argv.slice(2));
  } catch (error) {
    if (!(error instanceof FuseError)) throw error;
    console.error(interrupt.signal.aborted ? 'Stopped.' : error.message);
    process.exitCode = 1;
  }
}

/** One channel of bytes, from whatever a file holds. */
export const readGrey = (path) => readImage(fromUser(path), { channels: 1, depth: 'u8' });

const BAR_WIDTH = 30;

/** Passes a stream's results on, and draws a bar: in place on a terminal, and a line a second elsewhere. */
export async function* withProgress(stream, { frames }) {
  const { isTTY } = process.stderr;
  const draw = (total) => {
    const { framesOut, fps } = stream.stats;
    const bar = '█'.repeat(total ? Math.round(BAR_WIDTH * Math.min(framesOut / total, 1)) : 0).padEnd(BAR_WIDTH, '░');
    const line = `${bar} ${framesOut}${total ? ` of ${total}` : ''} frames, ${fps.toFixed(0)} a second`;
    process.stderr.write(isTTY ? `\r${line}\x1b[K` : `${line}\n`);
  };
  const timer = setInterval(() => draw(frames), isTTY ? 100 : 1000);
  try {
    yield* stream;
    draw(stream.stats.framesOut);
  } finally {
    clearInterval(timer);
    if (isTTY) process.stderr.write('\n');
  }
}
