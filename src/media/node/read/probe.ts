// Learns what a video is like from its first frame, which tells the size after rotation, and needs no ffprobe.
import { checkSize, type Size } from '../../../core/desc.js';
import { plural } from '../../../core/check.js';
import { FuseError } from '../../../core/errors.js';
import { checkLimit, getLimits } from '../../../core/limits.js';
import type { VideoInfo, VideoMatrix } from '../../info.js';
import { failureOf, logging, outputOf } from '../ffmpeg/ffmpeg.js';
import { hasAlphaChannel, isYuvFormat } from '../ffmpeg/pixel-formats.js';
import { parseFrame, parseInput, type FrameReport, type InputReport, type StreamReport } from '../ffmpeg/report.js';
import { sizeFor, type Request } from './request.js';
import type { Input } from './source.js';

/** One reading of one source. */
export interface Job {
  /** How its errors start. */
  readonly doing: string;
  readonly input: Input;
  readonly request: Request;
  readonly signal?: AbortSignal;
}

/** All of `info` that needs no more than the first frame. */
export type Look = Size & Omit<VideoInfo, 'fps' | 'duration' | 'frames'>;

export interface Probed {
  readonly file: InputReport;
  readonly stream: StreamReport;
  readonly frame: FrameReport;
  readonly look: Look;
}

/** The index of an MP4 is at its end, and the server sends only whole files. */
export class CannotSeek extends FuseError {}

const MATRICES = new Map<string, VideoMatrix>([
  ['bt709', 'bt709'],
  ['smpte240m', 'bt709'],
  ['bt470bg', 'bt601'],
  ['smpte170m', 'bt601'],
  ['fcc', 'bt601'],
  ['bt2020nc', 'bt2020'],
  ['bt2020c', 'bt2020'],
]);

const TRANSFERS = new Map<string, VideoInfo['hdr']>([
  ['arib-std-b67', 'hlg'],
  ['smpte2084', 'pq'],
]);

/** The options of the input and the choice of its track. ffmpeg's decoders refuse a frame that is far above the limit. */
export function inputArgs({ input, request }: Job): string[] {
  const most = Math.min(2 * getLimits().pixels + 2 ** 20, 2 ** 31 - 1);
  return [
    '-max_pixels',
    `${most}`,
    ...input.args,
    '-map',
    `0:V:${request.track}`,
    '-map_metadata',
    '-1',
    '-map_chapters',
    '-1',
  ];
}

export async function probe(job: Job): Promise<Probed> {
  const { doing, input, request, signal } = job;
  const args = [
    ...[...logging('info'), '-copyts', '-threads', '1', ...inputArgs(job)],
    ...['-vf', 'showinfo', '-frames:v', '1', '-f', 'null', '-'],
  ];
  const exit = await outputOf(request.ffmpeg, args, {
    chunks: input.stream?.chunks('peek'),
    signal,
    lingers: !!input.url,
  });
  const [file, frame] = [parseInput(exit.log), parseFrame(exit.log)];
  const stream = file?.videos.at(request.track);
  if (file && stream && frame) return { file, stream, frame, look: lookOf(job, file, stream, frame) };

  input.stream?.check();
  const huge = /Picture size (\d+)x(\d+) (?:is invalid|exceeds)/.exec(exit.log);
  if (huge) checkLimit('the area of readVideo: the video', Number(huge[1]) * Number(huge[2]), 'pixels');
  if (file && !stream) {
    const { length } = file.videos;
    const reason = length === 0 ? 'no video' : `${plural(length, 'video track')}, and so no track ${request.track}`;
    throw new FuseError('io', `${doing}: it has ${reason}`);
  }
  if (exit.log.includes('Format not on whitelist'))
    throw new FuseError('io', `${doing}: it is a playlist, or of another format that is read only from a path`);
  const failure = failureOf(doing, exit);
  if (input.download && /partial file|moov atom not found/.test(exit.log)) throw new CannotSeek('io', failure.message);
  throw exit.code === 0 && !exit.log.includes('[error]') ? new FuseError('io', `${doing}: it has no frames`) : failure;
}

function lookOf({ doing, request }: Job, file: InputReport, stream: StreamReport, frame: FrameReport): Look {
  const { pixelFormat, pixelAspect, interlaced, space } = frame;
  const hdr = TRANSFERS.get(frame.transfer);
  const isYuv = isYuvFormat(pixelFormat);
  const stated = request.matrix ?? MATRICES.get(space);
  // ffmpeg would take any other for BT.601.
  if (isYuv && !stated && !['unknown', 'reserved', 'gbr'].includes(space))
    throw new FuseError('unsupported', `${doing}: its colours are in ${space}; the matrix option reads it as another`);
  // Unlike the profile that phones write, this one has no ordinary picture underneath.
  if (stream.dolbyVisionProfile === 5 && request.toneMap)
    throw new FuseError(
      'unsupported',
      `${doing}: it is Dolby Vision of profile 5; toneMap: false reads it in false colours`,
    );
  const isFull = frame.range === 'pc' || pixelFormat.startsWith('yuvj');
  return {
    ...checkSize('readVideo: the video', sizeFor(request, frame, pixelAspect)),
    matrix: isYuv ? (stated ?? (hdr ? 'bt2020' : 'bt601')) : undefined,
    matrixGuessed: isYuv && !stated,
    range: isYuv ? (request.range ?? (isFull ? 'full' : 'limited')) : 'full',
    hdr,
    pixelAspect,
    interlaced,
    hasAlpha: stream.hasSideAlpha || hasAlphaChannel(pixelFormat),
    hasAudio: file.audios.length > 0,
  };
}
