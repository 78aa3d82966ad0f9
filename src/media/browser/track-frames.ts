// One pass over the frames of a track.
import type { InputVideoTrack, VideoSample } from 'mediabunny';
import { sameSize, type Size } from '../../core/desc.js';
import type { Reading } from '../../core/sources.js';
import { colourCorrections } from './decoded-colours.js';
import type { Mediabunny } from './mediabunny.js';
import { replaced } from './pixels.js';
import type { Request } from './request.js';
import type { Bytes } from './source.js';
import { sizeOf, statedEnd, turned } from './track-info.js';

/** A file whose packets end this many seconds before it says that it does was cut short. */
const MOST_MISSING = 0.25;

export async function trackFrames(
  bunny: Mediabunny,
  track: InputVideoTrack,
  bytes: Bytes,
  request: Request,
): Promise<Reading<VideoFrame>> {
  const { start, end, fps, tolerant } = request;
  const stated = await sizeOf(track, request);
  const corrections = await colourCorrections(bunny, track, request);
  const [sink, packets] = [new bunny.VideoSampleSink(track), new bunny.EncodedPacketSink(track)];
  // Frames that are spaced evenly have to be counted from the first.
  let from = fps ? -Infinity : start / 1e6;
  let samples = sink.samples(from);
  // The codec knows the size better than the container does, but only that of the first frame counts.
  const { num, den } = await track.getPixelAspectRatio();
  let size = request.squarePixels && num === den && from <= 0 ? undefined : stated;
  let reached = 0;
  let count = 0;

  async function nextSample(): Promise<VideoSample | undefined> {
    try {
      return (await samples.next()).value ?? undefined;
    } catch (error) {
      // Only a decoder's failure is damage, which ends at the next key frame.
      if (!tolerant || !['EncodingError', 'DataError'].includes((error as Error).name)) throw error;
      const damaged = (await packets.getKeyPacket(Math.max(from, reached))) ?? (await packets.getFirstKeyPacket());
      const key = damaged && (await packets.getNextKeyPacket(damaged));
      if (!key || key.timestamp <= from) return undefined;
      samples = sink.samples((from = key.timestamp));
      return nextSample();
    }
  }

  async function frameOf(sample: VideoSample, timestamp: number): Promise<VideoFrame> {
    let frame = sample.toVideoFrame();
    try {
      size ??= { width: frame.displayWidth, height: frame.displayHeight };
      for (const corrected of corrections) frame = await corrected(frame);
      if (
        timestamp !== frame.timestamp ||
        !sameSize(size, { width: frame.displayWidth, height: frame.displayHeight })
      ) {
        const duration = fps && Math.round(1e6 / fps);
        frame = replaced(
          frame,
          new VideoFrame(frame, { timestamp, duration, displayWidth: size.width, displayHeight: size.height }),
        );
      }
      return sample.rotation || sample.flip ? replaced(frame, upright(bunny, frame, sample, size)) : frame;
    } catch (error) {
      frame.close();
      throw error;
    }
  }

  async function read(): Promise<VideoFrame | undefined> {
    for (let sample = await nextSample(); sample; sample = await nextSample()) {
      try {
        reached = sample.timestamp + sample.duration;
        // A file that was trimmed keeps the frames that its first one depends on.
        if (sample.timestamp < 0 && reached < 1e-6) continue;
        const timestamp = fps ? Math.round((count++ * 1e6) / fps) : sample.microsecondTimestamp;
        if (timestamp >= end) return undefined;
        if (timestamp >= start) return await frameOf(sample, timestamp);
      } finally {
        sample.close();
      }
    }
    bytes.check?.();
    if (!tolerant && (fps ? (count * 1e6) / fps : Math.round(reached * 1e6)) < end)
      await checkWhole(bunny, track, bytes, reached);
    return undefined;
  }
  return {
    read,
    async close() {
      await samples.return();
    },
  };
}

async function checkWhole(bunny: Mediabunny, track: InputVideoTrack, bytes: Bytes, reached: number): Promise<void> {
  const { input } = track;
  const promised = (await (bytes.isSequential ? statedEnd(bunny, track) : input.getDurationFromMetadata())) ?? 0;
  // Another track may be the longer one.
  const isShort =
    promised - reached > MOST_MISSING &&
    (bytes.isSequential || promised - (await input.computeDuration()) > MOST_MISSING);
  if (!isShort && !(await bytes.isCut())) return;
  throw new Error(
    `it is cut short: it ends after ${reached.toFixed(2)}${promised > reached ? ` of ${promised.toFixed(2)}` : ''} seconds`,
  );
}

/** Not every browser can attach a rotation to a frame, so it is applied. */
function upright(bunny: Mediabunny, frame: VideoFrame, { rotation, flip }: VideoSample, size: Size): VideoFrame {
  const { width, height } = turned(size, rotation);
  const [canvas, sample] = [
    new OffscreenCanvas(width, height),
    new bunny.VideoSample(frame.clone(), { rotation, flip }),
  ];
  try {
    sample.draw(canvas.getContext('2d') as OffscreenCanvasRenderingContext2D, 0, 0, width, height);
    return new VideoFrame(canvas, { timestamp: frame.timestamp });
  } finally {
    sample.close();
  }
}
