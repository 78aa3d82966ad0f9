import { execFileSync } from 'node:child_process';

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
