// Reads a video file with WebCodecs.
import type { Input, InputVideoTrack, VideoSample } from 'mediabunny';
import { checkOptions, invalid, tagOf } from '../../core/check.js';
import { FuseError } from '../../core/errors.js';
import { iterated, type Reading } from '../../core/sources.js';
import { explaining } from '../../io/explaining.js';
import { infoOf, type VideoFile } from '../info.js';
import { checkWebCodecs } from './live.js';
import { loadMediabunny, type Mediabunny } from './mediabunny.js';

type VideoData = Blob | ArrayBuffer | Uint8Array | string | URL;

/** A file whose packets end this many seconds before it says that it does was cut short. */
const MOST_MISSING = 0.25;
const RETRIES = 2;

/**
 * The frames of an MP4, MOV, WebM or Matroska file, upright, from a `File`, bytes or a URL. Whoever takes a frame closes it, as
 * streams and sinks do.
 */
export function readVideo(data: VideoData, options?: { readonly tolerant?: boolean }): VideoFile<VideoFrame> {
  if (!(data instanceof Blob || data instanceof URL || ['String', 'ArrayBuffer', 'Uint8Array'].includes(tagOf(data))))
    throw invalid('readVideo: data', 'a File, a Blob, bytes or a URL', data);
  const { tolerant } = checkOptions(options, ['tolerant']);
  const name = typeof data === 'string' || data instanceof URL ? String(data) : (data as Partial<File>).name;
  const doing = `readVideo: cannot read ${name ? JSON.stringify(name) : 'the data'}`;

  async function open<T>(use: (bunny: Mediabunny, input: Input, track: InputVideoTrack) => Promise<T>): Promise<T> {
    const bunny = await loadMediabunny('readVideo');
    const input = new bunny.Input({
      formats: [bunny.MP4, bunny.QTFF, bunny.WEBM, bunny.MATROSKA],
      source: sourceOf(bunny, data),
    });
    try {
      const track = await input.getPrimaryVideoTrack();
      if (!track) throw new Error('it has no video');
      return await use(bunny, input, track);
    } catch (error) {
      input.dispose();
      throw error;
    }
  }
  return {
    info: () =>
      explaining(doing, () =>
        open(async (_, input, track) => {
          const [width, height, { bestGuessFrameRate }, end, start] = await Promise.all([
            track.getDisplayWidth(),
            track.getDisplayHeight(),
            track.computeFrameRateMetrics(),
            track.computeDuration(),
            track.getFirstTimestamp(),
          ]);
          input.dispose();
          return infoOf(width, height, bestGuessFrameRate, Math.round(1e6 * (end - Math.max(start, 0))));
        }),
      ),
    [Symbol.asyncIterator]: () =>
      iterated(() => explaining(doing, () => open((...opened) => passOver(doing, ...opened, tolerant === true)))),
  };
}

function sourceOf(bunny: Mediabunny, data: VideoData): ConstructorParameters<typeof Input>[0]['source'] {
  if (data instanceof Blob) return new bunny.BlobSource(data);
  if (typeof data !== 'string' && !(data instanceof URL)) return new bunny.BufferSource(data);
  // Left alone, it would retry for ever.
  return new bunny.UrlSource(data, { getRetryDelay: (attempts) => (attempts <= RETRIES ? attempts / 4 : null) });
}

async function passOver(
  doing: string,
  bunny: Mediabunny,
  input: Input,
  track: InputVideoTrack,
  tolerant: boolean,
): Promise<Reading<VideoFrame>> {
  checkWebCodecs('readVideo');
  if (!(await track.canDecode()))
    throw new FuseError(
      'unsupported',
      `${doing}: this browser cannot decode ${(await track.getCodec()) ?? 'its codec'}`,
    );
  const samples = new bunny.VideoSampleSink(track).samples();
  let reached = 0;
  async function read(): Promise<VideoFrame | undefined> {
    const { value: sample } = await samples.next();
    if (sample) {
      reached = sample.timestamp + sample.duration;
      return upright(sample);
    }
    const promised = tolerant ? 0 : ((await input.getDurationFromMetadata()) ?? 0);
    if (promised - reached <= MOST_MISSING || promised - (await input.computeDuration()) <= MOST_MISSING)
      return undefined;
    throw new Error(`it ends after ${reached.toFixed(2)} of ${promised.toFixed(2)} seconds`);
  }
  return {
    read: () => explaining(doing, read),
    async close() {
      await samples.return();
      input.dispose();
    },
  };
}

/** Closes the sample. Not every browser can attach a rotation to a frame, so it is applied. */
function upright(sample: VideoSample): VideoFrame {
  try {
    if (sample.rotation === 0 && !sample.flip) return sample.toVideoFrame();
    const canvas = new OffscreenCanvas(sample.displayWidth, sample.displayHeight);
    sample.draw(canvas.getContext('2d') as OffscreenCanvasRenderingContext2D, 0, 0);
    return new VideoFrame(canvas, { timestamp: sample.microsecondTimestamp });
  } finally {
    sample.close();
  }
}
