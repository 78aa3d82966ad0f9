// The planes of a WebCodecs frame.
import { tagOf } from '../core/check.js';
import { YuvFrame, type YuvDesc, type YuvFormat } from '../core/frame.js';
import { frameShownBy, isFramed, unreadable, type TurnedFrame } from './canvas.js';

const FORMATS: Readonly<Record<string, YuvFormat | undefined>> = {
  NV12: 'nv12',
  I420: 'i420',
  I422: 'i422',
  I444: 'i444',
};
const MATRICES: Readonly<Record<string, YuvDesc['matrix']>> = { bt709: 'bt709', bt470bg: 'bt601', smpte170m: 'bt601' };

export const isVideoFrame = (value: unknown): value is VideoFrame => tagOf(value) === 'VideoFrame';

/**
 * What a video shows now, for the caller to close; nothing for any other value. A browser converts YUV differently for
 * WebGL than for a 2D canvas, so a frame that has to wait must stay a frame.
 */
export function stillOf(subject: string, value: unknown): VideoFrame | undefined {
  try {
    if (isVideoFrame(value)) return value.clone();
    return isFramed(value) ? frameShownBy(value) : undefined;
  } catch (cause) {
    throw unreadable(subject, cause);
  }
}

/** Nothing if the browser has to convert the frame: its format is another or hidden, or it is shown turned or stretched. */
export function yuvDescOf(frame: TurnedFrame): Required<YuvDesc> | undefined {
  const { visibleRect, displayWidth: width, displayHeight: height, colorSpace, rotation, flip } = frame;
  const [format, matrix] = [FORMATS[frame.format ?? ''], MATRICES[colorSpace.matrix ?? 'bt470bg']];
  if (!format || !matrix || rotation || flip || visibleRect?.width !== width || visibleRect.height !== height)
    return undefined;
  return { width, height, format, matrix, range: colorSpace.fullRange ? 'full' : 'limited' };
}

/** Copies the visible part. The caller may close `frame` at once. */
export async function copyPlanes(subject: string, frame: VideoFrame, desc: YuvDesc): Promise<YuvFrame> {
  const [own, copy] = [frame.clone(), new YuvFrame(desc)];
  try {
    await own.copyTo(copy.data, { layout: [...copy.layout] });
    return copy;
  } catch (cause) {
    throw unreadable(subject, cause);
  } finally {
    own.close();
  }
}

export function toVideoFrame(
  { data, layout, format, width, height, matrix, range }: YuvFrame,
  timestamp: number,
): VideoFrame {
  const colorSpace = {
    matrix: matrix === 'bt709' ? matrix : 'smpte170m',
    fullRange: range === 'full',
    primaries: 'bt709',
    transfer: 'iec61966-2-1',
  } as const;
  return new VideoFrame(data, {
    format: format.toUpperCase() as VideoPixelFormat,
    codedWidth: width,
    codedHeight: height,
    layout: [...layout],
    timestamp,
    colorSpace,
  });
}
