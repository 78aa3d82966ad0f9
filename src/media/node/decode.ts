// Reads a video through ffmpeg.
import { checkSize } from '../../core/desc.js';
import { FuseError } from '../../core/errors.js';
import { frameBytes, YuvFrame, type YuvDesc } from '../../core/frame.js';
import { Mat } from '../../core/mat.js';
import type { Reading } from '../../core/sources.js';
import { DEFAULT_FPS, handedOver, type Timed } from '../../core/video.js';
import { infoOf, type VideoInfo } from '../info.js';
import { checkExit, inputArgs, outputOf, QUIETLY, type Ffmpeg } from './ffmpeg.js';
import { PipedProcess } from './process.js';

export const PIXEL_FORMATS = { rgba: 'rgba', rgb: 'rgb24', gray: 'gray', nv12: 'nv12', i420: 'yuv420p' } as const;

/** What {@link readVideo} gives for each frame. */
export type VideoFormat = keyof typeof PIXEL_FORMATS;

export const CHANNELS = { rgba: 4, rgb: 3, gray: 1 } as const;

export interface Probed extends Required<Pick<YuvDesc, 'matrix' | 'range'>> {
  readonly info: VideoInfo;
}

/** Decodes the first frame, which tells the size after rotation, and needs no ffprobe. */
export async function probe(doing: string, command: string, path: string): Promise<Probed> {
  const args = [
    ...QUIETLY,
    '-loglevel',
    'level+info',
    '-threads',
    '1',
    ...inputArgs(path),
    '-vf',
    'showinfo',
    '-frames:v',
    '1',
    '-f',
    'null',
    '-',
  ];
  const exit = await outputOf(command, args);
  // Only whole lines count, since a file's own tags are in the log too.
  const shown = (pattern: string): string[] =>
    new RegExp(`^\\[Parsed_showinfo_0 @ \\w+\\] \\[info\\] .*?${pattern}`, 'm').exec(exit.log)?.slice(1) ?? [];
  const errors = exit.log
    .split('\n')
    .filter((line) => /\[(error|fatal)\]/.test(line))
    .map((line) => line.replace(/\[(error|fatal)\] /, ''));
  if (/matches no streams/.test(errors.join())) throw new FuseError('io', `${doing}: it has no video`);
  const [format, width, height] = shown(String.raw`fmt:(\w+) .*?s:(\d+)x(\d+)`);
  if (!format) {
    checkExit(doing, { ...exit, log: errors.join('\n') });
    throw new FuseError('io', `${doing}: it has no frames`);
  }
  const size = checkSize('readVideo: the video', { width: Number(width), height: Number(height) });
  const [frames, seconds] = shown(String.raw`frame_rate: (\d+)/(\d+)`).map(Number);
  const clock = /^\[info\] {3}Duration: (\d+):(\d+):([\d.]+)/m.exec(exit.log)?.slice(1);
  const duration = clock && Math.round(1e6 * clock.reduce((sum, part) => 60 * sum + Number(part), 0));
  const [range, space] =
    /\bcolor_range:(\w+) color_space:(\w+)/.exec(exit.log.slice(exit.log.lastIndexOf(' fmt:')))?.slice(1) ?? [];
  const isYuv = /^(yuv|nv|p\d)/.test(format);
  return {
    info: infoOf(size.width, size.height, frames / seconds || DEFAULT_FPS, duration),
    matrix: isYuv && /709|2020/.test(space) ? 'bt709' : 'bt601',
    range: isYuv && (range === 'pc' || format.startsWith('yuvj')) ? 'full' : 'limited',
  };
}

interface Request {
  readonly path: string;
  readonly format: VideoFormat;
  readonly tolerant: boolean;
  /** Whether frames come back to be filled again. */
  readonly lends: boolean;
}

export function decode(
  doing: string,
  ffmpeg: Ffmpeg,
  { path, format, tolerant, lends }: Request,
  { info, matrix, range }: Probed,
): Reading<Timed<Mat | YuvFrame>> {
  const { width, height, fps } = info;
  const yuv = format === 'nv12' || format === 'i420' ? { width, height, format, matrix, range } : undefined;
  const channels = CHANNELS[format as keyof typeof CHANNELS];
  const filters = [
    // A raw frame has no timestamp, so those go to a pipe of their own. Frames are then numbered, so that none can collide.
    'settb=1/1000000',
    'metadata=add:key=fusecv:value=1',
    String.raw`metadata=print:key=fusecv:direct=1:file='pipe\:3'`,
    'setpts=N/TB',
    `scale=${width}:${height}${yuv ? `:out_color_matrix=${matrix}:out_range=${range}` : ''}`,
    `format=${PIXEL_FORMATS[format]}`,
  ];
  const args = [
    ...QUIETLY,
    ...(tolerant ? [] : ['-xerror']),
    ...inputArgs(path),
    ...['-vf', filters.join(), ffmpeg.rateOption, 'passthrough', '-enc_time_base', '1', '-f', 'rawvideo', 'pipe:1'],
  ];
  const child = new PipedProcess(ffmpeg.command, args, {
    frameBytes: yuv ? frameBytes(yuv) : width * height * channels,
    lends,
  });
  const NOTE = /^frame:\d+ +pts:(\S+) .*\n/m;
  let previous = -1e6 / fps;
  return {
    async read() {
      const buffer = await child.read();
      if (!buffer) {
        checkExit(doing, await child.finish(), !tolerant);
        return undefined;
      }
      await child.until(() => NOTE.test(child.notes));
      const note = NOTE.exec(child.notes);
      child.notes = child.notes.slice(note ? note.index + note[0].length : 0);
      const pts = Number(note?.[1]);
      previous = Number.isNaN(pts) ? Math.round(previous + 1e6 / fps) : pts;
      const data = new Uint8Array(buffer);
      return handedOver(
        yuv ? new YuvFrame(yuv, data) : new Mat({ width, height, depth: 'u8', channels }, data),
        previous,
        lends
          ? () => {
              child.recycle(buffer);
            }
          : undefined,
      );
    },
    async close() {
      await child.kill();
    },
  };
}
