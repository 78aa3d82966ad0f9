// Gives decoded frames the colours of their file. A frame's own tags do not prove that it has them: Firefox gives RGB that it
// made without heeding the range or the container, and WebKit guesses tags from the size. So the decoder is tried on a swatch.
import type { InputVideoTrack } from 'mediabunny';
import type { VideoInfo } from '../info.js';
import { bitstreamTags } from './bitstream-tags.js';
import {
  hdrOf,
  MATRIX_NAMES,
  matrixOf,
  recode,
  rgbOf,
  sameCoding,
  tagsOf,
  unstretchAlpha,
  type Coding,
  type ColourTags,
} from './colour.js';
import type { Mediabunny } from './mediabunny.js';
import { isRgb, pixelsOf, retagged, storedPixels, withPixels } from './pixels.js';
import type { Request } from './request.js';
import { SWATCH_YUV, swatchOf } from './swatches.js';
import { toneMap } from './tone-map.js';

type Colours = Pick<VideoInfo, 'matrix' | 'matrixGuessed' | 'range' | 'hdr'>;

/** From this height on, browsers and players take an untagged file for BT.709. */
const HD_ROWS = 720;

/** `rows` is the stored height. */
export function coloursOf(tags: ColourTags, rows: number, request: Request): Colours {
  const hdr = hdrOf(tags);
  if (tags.matrix === 'rgb') return { hdr };
  const stated = request.matrix ?? matrixOf(tags);
  const range = request.range ?? (tags.fullRange ? 'full' : 'limited');
  return {
    matrix: stated ?? (hdr ? 'bt2020' : rows >= HD_ROWS ? 'bt709' : 'bt601'),
    matrixGuessed: !stated,
    range,
    hdr,
  };
}

/** It gives the same frame, or closes it and gives another. */
type Correction = (frame: VideoFrame) => Promise<VideoFrame>;

/** Tells the track's decoders its colours, and returns what each frame needs all the same. */
export async function colourCorrections(
  bunny: Mediabunny,
  track: InputVideoTrack,
  request: Request,
): Promise<Correction[]> {
  const [tags, config]: [ColourTags, VideoDecoderConfig | null] = await Promise.all([
    track.getColorSpace(),
    track.getDecoderConfig(),
  ]);
  const { matrix, range, hdr: storedHdr } = coloursOf(tags, await track.getCodedHeight(), request);
  const codec = await track.getCodec();
  if (!matrix || !range || !config || !codec) return [];
  const [wanted, hdr] = [{ matrix, range }, request.toneMap ? storedHdr : undefined];
  // Browsers change primaries and map HDR each in their own way, and differently for WebGL, so they are told of neither.
  const colorSpace = tagsOf(wanted);
  track.getDecoderConfig = () => Promise.resolve({ ...config, colorSpace });

  // A stream no longer has its first packet later on.
  const key = await new bunny.EncodedPacketSink(track).getFirstKeyPacket();
  async function measure(told: VideoColorSpaceInit): Promise<Coding | undefined> {
    if (!key || !codec || !config) return undefined;
    const swatch = swatchOf(
      codec,
      config.codedHeight ?? 0,
      await bitstreamTags(bunny, codec, config, key).catch(() => tags),
    );
    return swatch && appliedTo({ ...swatch.config, colorSpace: told }, swatch.data);
  }
  let toColour: Promise<Coding | undefined> | undefined;
  let toAlpha: Promise<Coding | undefined> | undefined;

  const isTaggedSo = ({ colorSpace: own }: VideoFrame, fullRange = colorSpace.fullRange): boolean =>
    matrixOf(own) === matrix && own.fullRange === fullRange && !hdrOf(own);

  async function correctTags(frame: VideoFrame): Promise<VideoFrame> {
    if (!frame.format || isRgb(frame) || isTaggedSo(frame)) return frame;
    const applied = await (toColour ??= measure(colorSpace));
    // A decoder may convert the range, and then its frames rightly state another.
    const { fullRange } = applied && applied.range !== range ? colorSpace : frame.colorSpace;
    return isTaggedSo(frame, fullRange) ? frame : retagged(frame, { ...colorSpace, fullRange });
  }

  async function correctPixels(frame: VideoFrame): Promise<VideoFrame> {
    const isTrusted = frame.format ? !isRgb(frame) : isTaggedSo(frame);
    const applied = isTrusted ? wanted : await (toColour ??= measure(colorSpace));
    const isWrong = applied && !sameCoding(applied, wanted);
    const hasAlpha = !!frame.format?.includes('A') && (await track.canBeTransparent());
    // mediabunny decodes alpha as a video of its own, and tells the decoder that its range is full.
    const isStretched =
      hasAlpha && (await (toAlpha ??= measure(tagsOf({ matrix: 'bt709', range: 'full' }))))?.range === 'limited';
    if (!isWrong && !(applied && hdr) && !isStretched && !(hasAlpha && isRgb(frame))) return frame;
    const pixels = await storedPixels(frame, hasAlpha);
    if (isWrong) recode(pixels.data, applied, wanted);
    if (applied && hdr) toneMap(pixels.data, hdr, tags.primaries);
    if (isStretched) unstretchAlpha(pixels.data);
    return withPixels(frame, pixels, hasAlpha);
  }
  return [correctTags, correctPixels];
}

/** Converters round by this much, as a distance in RGB. The codings lie further apart. */
const MOST_ERROR = 7;

/** The coding with which a swatch is shown. Nothing if it cannot be decoded, or if the browser changes more, as for HDR. */
async function appliedTo(config: VideoDecoderConfig, data: Uint8Array): Promise<Coding | undefined> {
  const frames: VideoFrame[] = [];
  const decoder = new VideoDecoder({ output: (frame) => frames.push(frame), error: () => undefined });
  try {
    decoder.configure(config);
    decoder.decode(new EncodedVideoChunk({ type: 'key', timestamp: 0, data }));
    await decoder.flush();
    const [r, g, b] = pixelsOf(frames[0]).data;
    const [nearest] = MATRIX_NAMES.flatMap((matrix) =>
      (['limited', 'full'] as const).map((range) => {
        const [red, green, blue] = rgbOf(SWATCH_YUV, { matrix, range });
        return { matrix, range, error: Math.hypot(r - red, g - green, b - blue) };
      }),
    ).sort((one, other) => one.error - other.error);
    return nearest.error <= MOST_ERROR ? nearest : undefined;
  } catch {
    return undefined;
  } finally {
    for (const frame of frames) frame.close();
    if (decoder.state !== 'closed') decoder.close();
  }
}
