import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, afterEach, expect, vi } from 'vitest';

export const FFMPEG = process.env.FFMPEG_PATH || 'ffmpeg';

/** Runs ffmpeg with options that are split at spaces, and then a file. Returns its output. */
export const ffmpeg = (options: string, ...last: string[]) =>
  execFileSync(FFMPEG, ['-v', 'error', '-y', ...options.split(' '), ...last], { maxBuffer: 2 ** 28 });

/** Every frame of a file, as ffmpeg itself decodes it. */
export const rawFrames = (path: string, format: string) =>
  execFileSync(
    FFMPEG,
    ['-v', 'error', '-i', `file:${path}`, '-vf', 'setpts=N/TB', '-r', '1', '-pix_fmt', format, '-f', 'rawvideo', '-'],
    { maxBuffer: 2 ** 28 },
  );

export const pattern = (size: string, frames: number, rate: number | string = 25) =>
  `-f lavfi -i testsrc=size=${size}:rate=${rate} -frames:v ${frames}`;

/** The bytes of an MP4, marked to be shown a quarter turn clockwise. */
export function turnedCopy(path: string) {
  const bytes = readFileSync(path);
  const matrix = bytes.indexOf('tkhd') + 44;
  [0, 0x10000, 0, -0x10000, 0].forEach((entry, index) => bytes.writeInt32BE(entry, matrix + 4 * index));
  return bytes;
}

/** What ffmpeg says of a file's streams. */
export const described = (path: string) =>
  spawnSync(FFMPEG, ['-hide_banner', '-i', `file:${path}`], { encoding: 'utf8' }).stderr;

export const bytesOf = (frames: { data: Uint8Array }[]) => Buffer.concat(frames.map(({ data }) => data));

export const timesOf = (frames: { timestamp: number }[]) => frames.map(({ timestamp }) => timestamp);

export const largestGap = (a: ArrayLike<number>, b: ArrayLike<number>) =>
  Array.from(a).reduce((most, value, index) => Math.max(most, Math.abs(value - b[index])), 0);

/** A folder for one file of tests, which is also the temporary one. No test may leave a process or a temporary file in it. */
export function videoFolder() {
  const folder = mkdtempSync(join(tmpdir(), 'videos-'));
  const at = (name: string) => join(folder, name);
  vi.stubEnv('TMPDIR', folder);
  afterAll(() => {
    vi.unstubAllEnvs();
    rmSync(folder, { recursive: true });
  });
  afterEach(() => {
    const processes = execFileSync('ps', ['-A', '-o', 'args'], { encoding: 'utf8' }).split('\n');
    expect([
      ...processes.filter((line) => line.includes(folder)),
      ...readdirSync(folder).filter((name) => /\.tmp$|^fusecv-/.test(name)),
    ]).toEqual([]);
  });
  return {
    folder,
    at,
    made: (name: string, options: string) => (ffmpeg(options, `file:${at(name)}`), at(name)),
    saved: (name: string, content: Uint8Array | string, mode?: number) => (
      writeFileSync(at(name), content, { mode }),
      at(name)
    ),
  };
}
