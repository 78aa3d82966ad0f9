// The size, rate, length and colours of a track.
import type { InputVideoTrack } from 'mediabunny';
import type { Size } from '../../core/desc.js';
import { checkLimit } from '../../core/limits.js';
import { DEFAULT_FPS } from '../../core/video.js';
import { infoOf, type VideoInfo } from '../info.js';
import { coloursOf } from './decoded-colours.js';
import type { Mediabunny } from './mediabunny.js';
import type { Request } from './request.js';

/** The rate comes from this many packets, and from fewer where they have to be waited for. */
const [PACKETS, STREAMED_PACKETS] = [256, 30];

/** Of the frames before they are turned. */
export async function sizeOf(track: InputVideoTrack, { squarePixels }: Request): Promise<Size> {
  const [width, height] = await Promise.all(
    squarePixels
      ? [track.getSquarePixelWidth(), track.getSquarePixelHeight()]
      : [track.getCodedWidth(), track.getCodedHeight()],
  );
  checkLimit(`readVideo: the number of pixels of a ${width}x${height} frame`, width * height, 'pixels');
  return { width, height };
}

export const turned = ({ width, height }: Size, rotation: number): Size =>
  rotation % 180 ? { width: height, height: width } : { width, height };

/** A sequential source is read no further than its first frames. */
export async function trackInfo(
  bunny: Mediabunny,
  track: InputVideoTrack,
  request: Request,
  isSequential: boolean,
): Promise<VideoInfo> {
  const [rotation, { num, den }] = await Promise.all([track.getRotation(), track.getPixelAspectRatio()]);
  const { width, height } = turned(await sizeOf(track, request), rotation);
  const { fps, duration, frames } = await timingOf(bunny, track, isSequential);
  const evenly = request.fps && frames && Math.round((frames * 1e6) / request.fps);
  return {
    ...infoOf(width, height, request.fps ?? fps, request.fps ? evenly : duration),
    frames,
    ...coloursOf(await track.getColorSpace(), await track.getCodedHeight(), request),
    pixelAspect: rotation % 180 ? den / num : num / den,
    hasAlpha: await track.canBeTransparent(),
    hasAudio: (await track.input.getAudioTracks()).length > 0,
  };
}

async function timingOf(
  bunny: Mediabunny,
  track: InputVideoTrack,
  isSequential: boolean,
): Promise<Pick<VideoInfo, 'fps' | 'duration' | 'frames'>> {
  const targetPacketCount = isSequential ? STREAMED_PACKETS : PACKETS;
  const metrics = await track.computeFrameRateMetrics({ targetPacketCount });
  const isAll = metrics.probedPacketCount < targetPacketCount;
  const last =
    isSequential && !isAll
      ? null
      : await new bunny.EncodedPacketSink(track).getPacket(Infinity, { metadataOnly: true });
  // A recording states no duration for its last frame, or one tick of its clock.
  const lastDuration = last && last.duration > 0.001 ? last.duration : undefined;
  const fps =
    metrics.probedPacketCount > 1 ? metrics.bestGuessFrameRate : lastDuration ? 1 / lastDuration : DEFAULT_FPS;
  const end = last ? last.timestamp + (lastDuration ?? 1 / fps) : await statedEnd(bunny, track);
  const start = await track.getFirstTimestamp();
  const duration = end === null ? undefined : Math.round(1e6 * (end - Math.max(start, 0)));
  const mean = metrics.frameRateIsConstant ? fps : metrics.averageFrameRate;
  return {
    fps,
    duration,
    frames: isAll && start >= 0 ? metrics.probedPacketCount : infoOf(0, 0, mean, duration).frames,
  };
}

/** Matroska states only that of its longest track. */
export async function statedEnd(bunny: Mediabunny, track: InputVideoTrack): Promise<number | null> {
  const isShared =
    (await track.input.getFormat()) instanceof bunny.MatroskaInputFormat && (await track.input.getTracks()).length > 1;
  return isShared ? null : track.getDurationFromMetadata();
}
