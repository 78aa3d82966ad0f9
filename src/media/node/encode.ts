// Writes a video through ffmpeg.
import type { Size } from '../../core/desc.js';
import { FuseError } from '../../core/errors.js';
import { YuvFrame } from '../../core/frame.js';
import { ratioOf } from '../rate.js';
import { checkExit, fileUrl, QUIETLY, type Ffmpeg } from './ffmpeg.js';
import { matroskaFrameHead, matroskaHead } from './matroska.js';
import type { Encoder, Packed } from './packed.js';
import { PipedProcess } from './process.js';

/** ffmpeg's name for the container of each extension. */
export const CONTAINERS: Readonly<Record<string, string | undefined>> = {
  '.mp4': 'mp4',
  '.m4v': 'mp4',
  '.mov': 'mov',
  '.mkv': 'matroska',
  '.webm': 'webm',
  '.avi': 'avi',
  '.gif': 'gif',
};

const FOUR_CCS = { nv12: 'NV12', i420: 'I420', i422: 'Y42B', i444: '444P', 1: 'Y800', 2: '', 3: 'RGB\x18', 4: 'RGBA' };

/** Codecs that keep every bit, which converting to YUV would undo. */
const LOSSLESS = ['ffv1', 'png', 'rawvideo', 'qtrle', 'utvideo', 'huffyuv', 'libx264rgb'];

export interface Encoding {
  readonly container: string;
  readonly codec: string | undefined;
  readonly args: readonly string[];
  readonly fps: number;
}

/** Encoders refuse or garble an odd size whose chroma is halved. */
const isOdd = ({ width, height }: Size): boolean => width % 2 === 1 || height % 2 === 1;

function colourArgs({ image }: Packed, { container, codec = '' }: Encoding): string[] {
  const isYuv = image instanceof YuvFrame;
  if (container === 'gif' || (!isYuv && LOSSLESS.includes(codec))) return [];
  // AVI has no place to say that it is not BT.601, and JPEG is in full range.
  const wanted =
    container === 'avi' ? ({ matrix: 'bt601', range: codec === 'mjpeg' ? 'full' : 'limited' } as const) : undefined;
  const { matrix, range } = wanted ?? (isYuv ? image : ({ matrix: 'bt709', range: 'limited' } as const));
  const from = isYuv ? `in_color_matrix=${image.matrix}:in_range=${image.range}` : 'in_range=full';
  const format = `yuv${codec === 'mjpeg' ? 'j' : ''}${isOdd(image) ? 444 : 420}p`;
  return [
    ...['-vf', `scale=${from}:out_color_matrix=${matrix}:out_range=${range}:flags=accurate_rnd+bicubic`],
    ...(LOSSLESS.includes(codec) ? [] : ['-pix_fmt', format]),
    ...['-colorspace', matrix === 'bt709' ? matrix : 'smpte170m', '-color_range', range === 'full' ? 'pc' : 'tv'],
  ];
}

export function ffmpegEncoder(doing: string, ffmpeg: Ffmpeg, path: string, first: Packed, encoding: Encoding): Encoder {
  const { image } = first;
  // AVI's usual codec always halves chroma.
  const { container, codec = container === 'avi' && isOdd(image) ? 'mjpeg' : undefined, fps } = encoding;
  const args = [
    ...QUIETLY,
    ...['-probesize', '32', '-f', 'matroska', '-i', 'pipe:0'],
    ...colourArgs(first, { ...encoding, codec }),
    ...(container === 'avi'
      ? ['-r', ratioOf(fps).join('/'), '-q:v', '3']
      : [ffmpeg.rateOption, 'passthrough', '-enc_time_base', '1/60000']),
    ...(codec ? ['-c:v', codec] : []),
    ...encoding.args,
    ...['-f', container, '-y', fileUrl(path)],
  ];
  const child = new PipedProcess(ffmpeg.command, args);
  let heads = [matroskaHead(image, FOUR_CCS[image instanceof YuvFrame ? image.format : image.channels], fps)];
  const finish = async (): Promise<void> => {
    checkExit(doing, await child.finish());
  };
  return {
    spares: child.spares,
    async add({ buffer, timestamp }) {
      const head = Buffer.concat([...heads, matroskaFrameHead(timestamp, buffer.byteLength)]);
      heads = [];
      if (await child.write(new Uint8Array(head), buffer)) return;
      await finish();
      throw new FuseError('io', `${doing}: ffmpeg stopped before the last frame`);
    },
    finish,
    cancel: () => child.kill(),
  };
}
