// Finds and runs ffmpeg.
import { spawn } from 'node:child_process';
import { resolve } from 'node:path';
import { invalid } from '../../../core/check.js';
import { cached } from '../../../core/collections.js';
import { FuseError } from '../../../core/errors.js';
import { onTermination } from '../../../io/termination.js';
import { quoted } from './log.js';
import { SPAWNING, type Exit } from './process.js';

/** The option of everything that runs ffmpeg. */
export interface FfmpegOption {
  /** The program. Default: the environment's `FFMPEG_PATH`, or else `ffmpeg` on the `PATH`. */
  readonly ffmpeg?: string;
}

export interface Ffmpeg {
  readonly command: string;
  /** The option that chooses between keeping frames as they come and making their rate constant. */
  readonly rateOption: string;
}

/** Logs the messages of this level and worse, each with its level. */
export function logging(level: 'error' | 'info'): string[] {
  return ['-nostdin', '-hide_banner', '-nostats', '-loglevel', `repeat+level+${level}`];
}

/** With this prefix, no name is an option or another protocol. */
export const fileUrl = (path: string): string => `file:${resolve(path)}`;

/** A playlist among the inputs cannot reach the network either. */
export const fileArgs = (path: string): string[] => ['-protocol_whitelist', 'file', '-i', fileUrl(path)];

/** Microseconds, as ffmpeg takes a time. */
export const seconds = (time: number): string => (time / 1e6).toFixed(6);

export function commandFor(subject: string, ffmpeg: unknown): string {
  if (ffmpeg !== undefined && (typeof ffmpeg !== 'string' || ffmpeg === ''))
    throw invalid(`${subject}: ffmpeg`, 'the path of a program', ffmpeg);
  return ffmpeg ?? (process.env.FFMPEG_PATH || 'ffmpeg');
}

interface Running {
  /** What it reads. */
  readonly chunks?: AsyncIterable<Uint8Array>;
  readonly signal?: AbortSignal;
  /** Whether it could go on by itself after this process has ended. */
  readonly lingers?: boolean;
}

/** More than this of either output is dropped. */
const MOST_TEXT = 2 ** 27;

export function outputOf(
  command: string,
  args: readonly string[],
  { chunks, signal, lingers }: Running = {},
): Promise<Exit & { readonly text: string }> {
  return new Promise((done) => {
    signal?.throwIfAborted();
    const child = spawn(command, args, SPAWNING);
    const kill = (): void => void child.kill('SIGKILL');
    const release = lingers ? onTermination(kill) : undefined;
    const outputs = { text: '', log: '' };
    let isOver = false;
    const end = (failure?: string): void => {
      isOver = true;
      release?.();
      signal?.removeEventListener('abort', kill);
      done({ code: child.exitCode, signal: child.signalCode, failure, ...outputs });
    };
    signal?.addEventListener('abort', kill);
    child.on('error', ({ message }) => end(message)).on('close', () => end());
    for (const name of ['text', 'log'] as const) {
      (name === 'text' ? child.stdout : child.stderr).setEncoding('utf8').on('data', (more: string) => {
        if (outputs[name].length < MOST_TEXT) outputs[name] += more;
      });
    }
    // It stops reading as soon as it knows enough.
    child.stdin.on('error', () => undefined);
    const feed = async (): Promise<void> => {
      for await (const chunk of chunks ?? [])
        if (isOver || (await new Promise<unknown>((written) => child.stdin.write(chunk, written)))) break;
    };
    void feed()
      .catch(kill)
      .then(() => child.stdin.end());
  });
}

const found = new Map<string, Promise<Ffmpeg>>();

export function findFfmpeg(subject: string, command: string): Promise<Ffmpeg> {
  return cached(found, command, async () => {
    const { code, failure, text } = await outputOf(command, ['-hide_banner', '-h', 'long']);
    if (code === 0) return { command, rateOption: text.includes('-fps_mode') ? '-fps_mode' : '-vsync' };
    found.delete(command);
    throw new FuseError(
      'missing_dependency',
      `${subject} needs ffmpeg, but ${JSON.stringify(command)} does not run (${failure ?? `exit code ${code ?? 'none'}`}). ` +
        'Install it, as with "apt-get install ffmpeg" or "brew install ffmpeg", or set FFMPEG_PATH.',
    );
  });
}

/** Says how ffmpeg ended, and quotes the cause. */
export function failureOf(doing: string, { code, signal, failure, log }: Exit, lines = quoted(log)): FuseError {
  const status =
    failure ??
    (signal
      ? `ffmpeg was killed by ${signal}`
      : code === 0
        ? 'ffmpeg found errors'
        : `ffmpeg exited with code ${code ?? 'none'}`);
  return new FuseError('io', [`${doing}: ${status}${lines.length > 0 ? ':' : ''}`, ...lines].join('\n'));
}

/** Encoders print as they work, which is no failure. But before version 7, ffmpeg exits with 0 if it cannot finish a file. */
export function checkWritten(doing: string, exit: Exit): void {
  const unfinished = /\[(error|fatal)\] (Error (writing trailer|closing file|muxing)|av_interleaved_write_frame)/;
  if (exit.code !== 0 || unfinished.test(exit.log)) throw failureOf(doing, exit);
}
