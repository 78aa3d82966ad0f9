// Feeds an encoder from a canvas, so that the file's colours are what its tags say.
import type { EncodedPacket, Output, Quality, VideoCodec, VideoEncodingConfig } from 'mediabunny';
import { cached, roundUp } from '../../core/collections.js';
import type { Size } from '../../core/desc.js';
import type { VideoMatrix } from '../info.js';
import { bitstreamTags, setVp9Colours } from './bitstream-tags.js';
import { matrixOf, planesOf, putOnBlack, tagsOf, type Coding } from './colour.js';
import type { Mediabunny } from './mediabunny.js';
import { pixelsOf } from './pixels.js';
import { readVideo } from './read-video.js';

export interface Encoding {
  readonly codec: VideoCodec;
  readonly quality: Quality;
  readonly hasAlpha: boolean;
}

/** Encodes what the canvas shows. Times are in seconds. */
export type AddFrame = (timestamp: number, duration: number) => Promise<void>;

/** Adds the track, and starts the output. */
export async function startEncoder(
  bunny: Mediabunny,
  output: Output,
  canvas: OffscreenCanvas,
  { codec, quality, hasAlpha }: Encoding,
): Promise<AddFrame> {
  const { matrix, takesCanvas } = await cached(tried, codec, () => tryEncoder(bunny, codec).catch(() => UNTRIED));
  if (takesCanvas && !hasAlpha) return fromCanvas(bunny, output, canvas, { codec, quality });
  const coding: Coding = { matrix, range: 'limited' };
  const colorSpace = tagsOf(coding, 'bt709', 'iec61966-2-1');
  const source = new bunny.VideoSampleSource({
    codec,
    quality,
    alpha: hasAlpha ? 'keep' : 'discard',
    onEncodedPacket({ data }, meta) {
      if (meta?.decoderConfig) meta.decoderConfig.colorSpace = colorSpace;
      if (codec === 'vp9') setVp9Colours(data, colorSpace);
    },
  });
  output.addVideoTrack(source);
  await output.start();
  return async (timestamp, duration) => {
    const sample = new bunny.VideoSample(yuvFrameOf(pixelsOf(canvas), coding, colorSpace, hasAlpha), {
      timestamp,
      duration,
    });
    await source.add(sample).finally(() => {
      sample.close();
    });
  };
}

function yuvFrameOf(pixels: ImageData, coding: Coding, colorSpace: VideoColorSpaceInit, hasAlpha: boolean): VideoFrame {
  const { data, width, height } = pixels;
  if (!hasAlpha) putOnBlack(data);
  const codedAs = (coded: Size): VideoFrame =>
    new VideoFrame(planesOf(data, pixels, coded, coding, hasAlpha), {
      format: hasAlpha ? 'I420A' : 'I420',
      codedWidth: coded.width,
      codedHeight: coded.height,
      visibleRect: { x: 0, y: 0, width, height },
      timestamp: 0,
      colorSpace,
    });
  try {
    return codedAs(pixels);
  } catch {
    // Firefox refuses odd sides, while WebKit misreads padding.
    return codedAs({ width: roundUp(width, 2), height: roundUp(height, 2) });
  }
}

async function fromCanvas(
  bunny: Mediabunny,
  output: Output,
  canvas: OffscreenCanvas,
  config: VideoEncodingConfig,
): Promise<AddFrame> {
  const source = new bunny.CanvasSource(canvas, config);
  output.addVideoTrack(source);
  await output.start();
  return (timestamp, duration) => source.add(timestamp, duration);
}

/** How an encoder treats colour. */
interface Habits {
  /** What its own headers state. Where those of VP8, VP9 or AV1 state none, ffmpeg takes BT.601 whatever the container says. */
  readonly matrix: VideoMatrix;
  /** Whether it converts RGB with that matrix, and says so. Firefox uses BT.601 and says BT.709. */
  readonly takesCanvas: boolean;
}

const UNTRIED: Habits = { matrix: 'bt709', takesCanvas: false };
const tried = new Map<VideoCodec, Promise<Habits>>();

/** With the wrong matrix, its green is off by more than 20. */
const TRIAL_RGB = [40, 200, 60];
const MOST_ERROR = 8;
const TRIAL_SIDE = 64;

/** Encodes one frame of one colour, and reads it back. */
async function tryEncoder(bunny: Mediabunny, codec: VideoCodec): Promise<Habits> {
  if (codec === 'vp8') return { matrix: 'bt601', takesCanvas: false };
  const canvas = new OffscreenCanvas(TRIAL_SIDE, TRIAL_SIDE);
  const context = canvas.getContext('2d') as OffscreenCanvasRenderingContext2D;
  context.fillStyle = `rgb(${TRIAL_RGB.join()})`;
  context.fillRect(0, 0, TRIAL_SIDE, TRIAL_SIDE);
  const target = new bunny.BufferTarget();
  const output = new bunny.Output({ format: new bunny.MkvOutputFormat(), target });
  const encoded: [EncodedPacket, VideoDecoderConfig][] = [];
  try {
    const add = await fromCanvas(bunny, output, canvas, {
      codec,
      quality: new bunny.Quality('high'),
      onEncodedPacket: (packet, meta) => meta?.decoderConfig && encoded.push([packet, meta.decoderConfig]),
    });
    await add(0, 1);
    await output.finalize();
  } catch (error) {
    await output.cancel();
    throw error;
  }
  const [[packet, config]] = encoded;
  const matrix = matrixOf(await bitstreamTags(bunny, codec, config, packet));
  const takesCanvas =
    !!matrix &&
    matrix === matrixOf(config.colorSpace ?? {}) &&
    (await showsTrial(target.buffer as ArrayBuffer).catch(() => false));
  return { matrix: matrix ?? (codec === 'avc' || codec === 'hevc' ? 'bt709' : 'bt601'), takesCanvas };
}

async function showsTrial(file: ArrayBuffer): Promise<boolean> {
  for await (const frame of readVideo(file)) {
    try {
      const pixels = pixelsOf(frame).data;
      return TRIAL_RGB.every((level, channel) => Math.abs(pixels[channel] - level) <= MOST_ERROR);
    } finally {
      frame.close();
    }
  }
  return false;
}
