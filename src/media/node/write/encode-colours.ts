// Chooses the pixel format and the colours that a codec stores, such that a player can tell which they are.
import { YuvFrame } from '../../../core/frame.js';
import type { Mat } from '../../../core/mat.js';
import type { Codec } from './encoders.js';
import { hasAlphaChannel, isYuvFormat, SPACES } from '../ffmpeg/pixel-formats.js';
import type { UserArgs } from './user-args.js';

/** Codecs that keep every bit, which converting to YUV would undo. */
const LOSSLESS = ['ffv1', 'png', 'rawvideo', 'qtrle', 'utvideo', 'huffyuv', 'libx264rgb'];

/** Encoders of formats that state their matrix and their range, and of those that state only their matrix. */
const STATES_BOTH = /26[456]|hevc|vvc|kvazaar|vp9|av1/;
const STATES_MATRIX = /^(mpeg2|prores|dnxhd)/;

/** JPEG is BT.601 in full range, whatever a tag says. */
const JPEG = /^(mjpeg|ljpeg|amv)/;

/** ffmpeg's tag for each name and number of a matrix that it can convert to. */
const MATRIX_TAGS = new Map(
  Object.entries({
    bt709: ['1'],
    fcc: ['4'],
    bt470bg: ['5', 'bt470'],
    smpte170m: ['6', 'bt601'],
    smpte240m: ['7'],
    bt2020nc: ['9', 'bt2020', 'bt2020_ncl'],
  }).flatMap(([tag, others]) => [tag, ...others].map((name) => [name, tag] as const)),
);

export interface Target {
  readonly image: Mat | YuvFrame;
  readonly container: string;
  readonly codec: Codec;
  readonly user: UserArgs;
  /** Of the frames after the user's filters. */
  readonly isOdd: boolean;
}

export function hasTransparency(image: Mat | YuvFrame): boolean {
  if (image instanceof YuvFrame || image.channels !== 4) return false;
  for (let at = 3; at < image.data.length; at += 4) if (image.data[at] < 255) return true;
  return false;
}

/** Nothing leaves the choice to ffmpeg, which then takes the nearest to the frames' own. */
function pixelFormatFor({ image, container, codec: { name, pixelFormats }, user, isOdd }: Target): string | undefined {
  if (user.pixelFormat) return user.pixelFormat.replace(/^\+/, '');
  // AVI takes raw colour for BGR, whatever it is given.
  if (name === 'rawvideo' && container === 'avi' && !(image instanceof YuvFrame) && image.channels > 1)
    return image.channels === 4 ? 'bgra' : 'bgr24';
  if (LOSSLESS.includes(name)) return undefined;
  const first = (...wanted: string[]): string | undefined => wanted.find((each) => pixelFormats.includes(each));
  // The alpha of VP8 and VP9 lies beside the pictures, where only Matroska has a place for it.
  const hasPlace = !name.startsWith('libvpx') || container === 'webm' || container === 'matroska';
  const transparent = first('yuva420p', 'yuva444p', 'yuva444p10le', 'rgba', 'bgra', 'gbrap', 'gbrap12le');
  if (transparent && hasPlace && !name.includes('nvenc') && hasTransparency(image)) return transparent;
  if (JPEG.test(name)) return first(isOdd ? 'yuvj444p' : 'yuvj420p', 'yuvj420p');
  // Encoders refuse or garble an odd size whose chroma is halved.
  const usual = first(...(isOdd ? ['yuv444p', 'yuv444p10le'] : []), 'yuv420p', 'nv12', 'yuv422p', 'yuv422p10le');
  return (
    usual ??
    (pixelFormats.length === 0 ? 'yuv420p' : pixelFormats.find((each) => isYuvFormat(each) && !hasAlphaChannel(each)))
  );
}

const rangeOf = (name: string | undefined): 'pc' | 'tv' | undefined =>
  name === undefined ? undefined : /^(pc|jpeg|full|2|on)$/.test(name) ? 'pc' : 'tv';

/** The last value that filters or an encoder's own parameters give to a key. */
const valueIn = (text: string, key: string): string | undefined =>
  [...text.matchAll(new RegExp(`\\b(?:${key})='?([\\w-]+)`, 'g'))].at(-1)?.[1];

/** The filters that go before and after the user's, and the options that go with them. */
export function colourPlan(target: Target): { before: string[]; after: string[]; args: string[] } {
  const { image, container, codec, user } = target;
  const given = image instanceof YuvFrame ? { space: SPACES[image.matrix], range: rangeOf(image.range) } : undefined;
  const before = [given ? `setparams=colorspace=${given.space}:range=${given.range}` : 'setparams=range=pc'];
  const filters = user.graph ?? user.filters ?? '';
  const converted = MATRIX_TAGS.get(valueIn(filters, 'out_color_matrix') ?? '');
  // Before version 7, scale does not tag what it converts.
  const retag = converted ? [`setparams=colorspace=${converted}`] : [];
  const scale = (...options: string[]): string =>
    `scale=${[...(user.size ? [`size=${user.size.replace(':', 'x')}`] : []), ...options, 'flags=accurate_rnd+full_chroma_int+bicubic'].join(':')}`;

  const pixelFormat = pixelFormatFor(target);
  const format = pixelFormat ? [`format=${pixelFormat}`] : [];
  const formatArgs = pixelFormat ? ['-pix_fmt', pixelFormat] : [];
  const isYuv = pixelFormat ? isYuvFormat(pixelFormat) : given && codec.pixelFormats.some(isYuvFormat);
  if (!isYuv && !(given && codec.name === 'rawvideo' && !pixelFormat)) {
    const range = codec.name === 'rawvideo' || !pixelFormat ? [] : ['-color_range', 'pc'];
    // Grey is the luma as it was given.
    const luma = pixelFormat?.startsWith('gray') ? ['in_color_matrix=bt601', 'out_color_matrix=bt601'] : [];
    return { before, after: [...retag, scale(...luma), ...format], args: [...formatArgs, ...range] };
  }

  const isJpeg = JPEG.test(codec.name);
  const statesBoth = STATES_BOTH.test(codec.name) || (LOSSLESS.includes(codec.name) && container === 'matroska');
  const statesMatrix = statesBoth || STATES_MATRIX.test(codec.name);
  // The readers of AVI are often too old to look for anything but BT.601.
  const usual = container === 'avi' && codec.name !== 'dnxhd' ? undefined : (given ?? { space: 'bt709', range: 'tv' });
  const parameters = user.rest.join(' ');
  const askedSpace = MATRIX_TAGS.get(valueIn(parameters, 'colormatrix') ?? user.space ?? '') ?? converted;
  const askedRange = rangeOf(valueIn(parameters, 'fullrange|range') ?? user.range ?? valueIn(filters, 'out_range'));
  const space = (statesMatrix ? (askedSpace ?? usual?.space) : undefined) ?? (isJpeg ? 'bt470bg' : 'smpte170m');
  const isFull = isJpeg || pixelFormat?.startsWith('yuvj');
  const range = isFull ? 'pc' : ((statesBoth ? (askedRange ?? usual?.range) : undefined) ?? 'tv');
  // Frames are taken to be sRGB, whose primaries are those of BT.709.
  const [primaries, transfer] = [user.primaries ?? 'bt709', user.transfer ?? 'bt709'];
  const matrix = { bt470bg: 'bt470', bt2020nc: 'bt2020' }[space] ?? space;
  return {
    before,
    after: [
      ...[...retag, scale(`out_color_matrix=${matrix}`, `out_range=${range}`), ...format],
      // Newer versions go by the tags of the frames, and older ones by the options.
      `setparams=colorspace=${space}:range=${range}:color_primaries=${primaries}:color_trc=${transfer}`,
    ],
    args: [
      ...formatArgs,
      '-colorspace',
      space,
      '-color_range',
      range,
      '-color_primaries',
      primaries,
      '-color_trc',
      transfer,
    ],
  };
}
