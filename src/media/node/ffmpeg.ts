// Finds ffmpeg, and what differs between its versions.
import { execFile } from 'node:child_process';
import { resolve } from 'node:path';
import { invalid } from '../../core/check.js';
import { cached } from '../../core/collections.js';
import { FuseError } from '../../core/errors.js';
import type { Exit } from './process.js';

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

/** Quiet, but for errors. */
export const QUIETLY = ['-nostdin', '-hide_banner', '-nostats', '-loglevel', 'error'];

/** With this prefix, no name is an option or another protocol. */
export const fileUrl = (path: string): string => `file:${resolve(path)}`;

/** A playlist among the inputs cannot reach the network either. */
export const inputArgs = (path: string): string[] => [
  '-protocol_whitelist',
  'file',
  '-i',
  fileUrl(path),
  '-map',
  '0:V:0',
];

export function commandFor(subject: string, ffmpeg: unknown): string {
  if (ffmpeg !== undefined && (typeof ffmpeg !== 'string' || ffmpeg === ''))
    throw invalid(`${subject}: ffmpeg`, 'the path of a program', ffmpeg);
  return ffmpeg ?? (process.env.FFMPEG_PATH || 'ffmpeg');
}

export function outputOf(command: string, args: readonly string[]): Promise<Exit & { readonly text: string }> {
  return new Promise((done) => {
    const child = execFile(command, args, { maxBuffer: 2 ** 24, windowsHide: true }, (error, text, log) => {
      const failure = typeof error?.code === 'string' ? error.message : undefined;
      done({ code: child.exitCode, signal: child.signalCode, failure, log, text });
    });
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

const QUOTED_LINES = 4;

/** ffmpeg reports some failures, such as a file that ends early, only in its log. */
export function checkExit(doing: string, { code, signal, failure, log, leftover }: Exit, heedsLog = true): void {
  const lines = log
    .split(/\r?\n/)
    .map((line) => line.replace(/ @ (0x)?[0-9a-f]+\]/g, ']').trim())
    .filter(Boolean);
  if (code === 0 && !leftover && !(heedsLog && lines.length > 0)) return;
  const status =
    failure ??
    (signal
      ? `ffmpeg was killed by ${signal}`
      : code === 0
        ? 'ffmpeg found errors'
        : `ffmpeg exited with code ${code ?? 'none'}`);
  throw new FuseError(
    'io',
    [`${doing}: ${status}${lines.length > 0 ? ':' : ''}`, ...lines.slice(-QUOTED_LINES)].join('\n'),
  );
}
