// Writes a video file with WebCodecs.
import type { Output, Quality, VideoCodec } from 'mediabunny';
import { checkInteger, checkOneOf, checkOptions } from '../../core/check.js';
import { sameSize, showSize, type Size } from '../../core/desc.js';
import { FuseError, mismatch } from '../../core/errors.js';
import { DEFAULT_FPS } from '../../core/video.js';
import { explaining } from '../../io/explaining.js';
import { checkFps } from '../rate.js';
import { Pictures, SINK_OPTIONS, type SinkOptions } from '../sink.js';
import { Timeline } from '../timeline.js';
import { startEncoder, type AddFrame } from './encoder.js';
import { checkWebCodecs } from './live.js';
import { loadMediabunny, type Mediabunny } from './mediabunny.js';
import { pixelsOf } from './pixels.js';
import { eachOnCanvas, type BrowserFrames } from './sinks.js';

/** The options of {@link writeVideo}. */
export interface WriteVideoOptions extends SinkOptions {
  /** Default: `'mp4'`. */
  readonly container?: 'mp4' | 'webm';
  /** Default: the first of these that the browser, the container and the size allow. */
  readonly codec?: 'avc' | 'vp9' | 'av1' | 'vp8' | 'hevc';
  /** Bits a second. Default: a high quality for the size. */
  readonly bitrate?: number;
  /** Spaces the frames evenly. Default: their own timestamps, or 30 if they have none. */
  readonly fps?: number;
}

const CODECS = ['avc', 'vp9', 'av1', 'vp8', 'hevc'] as const;

/** In WebM, these can carry alpha. */
const ALPHA_CODECS: readonly VideoCodec[] = ['vp9', 'vp8'];

/**
 * Encodes frames, and resolves to the file, which is held in memory. WebM keeps alpha if the first frame has any. A stream on
 * WebGL is encoded without a read-back, unless it has alpha or the browser's encoder would get its colours wrong.
 */
export async function writeVideo(frames: BrowserFrames, options?: WriteVideoOptions): Promise<Blob> {
  const given = checkOptions(options, [...SINK_OPTIONS, 'container', 'codec', 'bitrate', 'fps']);
  const container = checkOneOf('writeVideo: container', given.container ?? 'mp4', ['mp4', 'webm']);
  const codecs = given.codec === undefined ? CODECS : [checkOneOf('writeVideo: codec', given.codec, CODECS)];
  const bitrate = given.bitrate === undefined ? undefined : checkInteger('writeVideo: bitrate', given.bitrate, 1);
  const timeline = new Timeline('writeVideo', checkFps('writeVideo: fps', given.fps));
  checkWebCodecs('writeVideo');
  const bunny = await loadMediabunny('writeVideo');
  const target = new bunny.BufferTarget();
  const output = new bunny.Output({
    format: container === 'mp4' ? new bunny.Mp4OutputFormat() : new bunny.WebMOutputFormat(),
    target,
  });
  const canvas = new OffscreenCanvas(1, 1);
  let track: { readonly add: AddFrame; readonly size: Size } | undefined;
  let previous: number | undefined;

  async function add(timestamp: number): Promise<boolean> {
    const size = { width: canvas.width, height: canvas.height };
    track ??= {
      size,
      add: await startTrack(bunny, output, canvas, codecs, new bunny.Quality(bitrate ? { bitrate } : 'high')),
    };
    if (!sameSize(size, track.size))
      throw mismatch('size_mismatch', 'writeVideo: a frame', `${showSize(track.size)} like the first`, showSize(size));
    const seconds = timeline.next(timestamp) / 1e6;
    // Only the last frame's duration is not told by the next, so it is taken to be that of the one before.
    await track.add(seconds, previous === undefined ? 1 / (timeline.fps ?? DEFAULT_FPS) : seconds - previous);
    previous = seconds;
    return true;
  }
  return explaining('writeVideo: cannot encode', async () => {
    try {
      if ((await eachOnCanvas('writeVideo', new Pictures('writeVideo', frames, given), canvas, add)) === 0)
        throw new FuseError('invalid_argument', 'writeVideo: there are no frames');
      await output.finalize();
      return new Blob([target.buffer as ArrayBuffer], { type: output.format.mimeType });
    } catch (error) {
      await output.cancel().catch(() => undefined);
      throw error;
    }
  });
}

async function startTrack(
  bunny: Mediabunny,
  output: Output,
  canvas: OffscreenCanvas,
  wanted: readonly VideoCodec[],
  quality: Quality,
): Promise<AddFrame> {
  const { width, height } = canvas;
  const takesSize = (codec: VideoCodec): boolean =>
    (width % 2 === 0 && height % 2 === 0) || (codec !== 'avc' && codec !== 'hevc');
  const allowed = wanted.filter((codec) => output.format.getSupportedVideoCodecs().includes(codec) && takesSize(codec));
  const codec = await bunny.getFirstEncodableVideoCodec(allowed, { width, height, quality });
  if (!codec)
    throw new FuseError(
      'unsupported',
      `writeVideo: this browser cannot encode ${showSize(canvas)} as ${wanted.join(' or ')} in ${output.format.mimeType}`,
    );
  const hasAlpha =
    output.format instanceof bunny.WebMOutputFormat && ALPHA_CODECS.includes(codec) && isTranslucent(canvas);
  return startEncoder(bunny, output, canvas, { codec, quality, hasAlpha });
}

function isTranslucent(canvas: OffscreenCanvas): boolean {
  const pixels = pixelsOf(canvas).data;
  for (let at = 3; at < pixels.length; at += 4) if (pixels[at] < 255) return true;
  return false;
}
