// The head of YUV4MPEG2: a line of tags. Then each frame has a line that starts with FRAME, and the planes.
import { show } from '../../../core/check.js';
import { checkSize } from '../../../core/desc.js';
import { FuseError } from '../../../core/errors.js';
import { frameBytes, type YuvDesc, type YuvFormat } from '../../../core/frame.js';
import { bytesAt, type ReadAt } from './containers.js';
import type { Job } from './probe.js';
import { withBytes, type Bytes } from './source.js';

export const Y4M_MAGIC = 'YUV4MPEG2';
const Y4M_CHROMA: Readonly<Record<string, YuvFormat | 'mono' | undefined>> = {
  '420jpeg': 'i420',
  '420mpeg2': 'i420',
  '420paldv': 'i420',
  '420': 'i420',
  '422': 'i422',
  '444': 'i444',
  mono: 'mono',
};

export const LONGEST_LINE = 1024;

export interface Y4mHeader {
  /** Nothing if it takes ffmpeg to read it as it was asked for. */
  readonly desc: Required<YuvDesc> | undefined;
  /** If this package's own tag states it. */
  readonly matrix: 'bt709' | undefined;
  readonly isMono: boolean;
  readonly fps: number;
  readonly pixelAspect: number;
  readonly interlaced: boolean;
  /** Of the header, of the planes that one frame stores, and of the file, unless it is a stream. */
  readonly bytes: { readonly header: number; readonly frame: number; readonly file: number | undefined };
}

/** Without its line feed. `isWhole` is false if the file, or any sensible line, ends first. */
export async function lineAt(read: ReadAt, position: number): Promise<{ text: string; isWhole: boolean }> {
  // A live stream may have sent little more than the usual line.
  const usual = await bytesAt(read, position, 'FRAME\n'.length);
  const bytes = usual.includes('\n') ? usual : await bytesAt(read, position, LONGEST_LINE);
  const end = bytes.indexOf('\n');
  return { text: bytes.toString('latin1', 0, end < 0 ? undefined : end), isWhole: end >= 0 };
}

/** Nothing if the source is not Y4M. */
export async function y4mHeaderOf(job: Job): Promise<Y4mHeader | undefined> {
  const { path, stream } = job.input;
  return (path ?? stream) ? withBytes(job.input, (bytes) => parseHeader(job, bytes)) : undefined;
}

async function parseHeader({ doing, input, request }: Job, { read, size }: Bytes): Promise<Y4mHeader | undefined> {
  const damaged = (reason: string): FuseError => new FuseError('io', `${doing}: ${reason}`);
  const start = (await bytesAt(read, 0, 12)).toString('latin1');
  if (!start.startsWith(`${Y4M_MAGIC} `)) {
    if (start.length < 12) input.stream?.check();
    if (start === '') throw damaged('it is empty');
    if (/\.y4m$/i.test(input.path ?? '')) throw damaged(`a Y4M file starts with ${Y4M_MAGIC}, not ${show(start)}`);
    return undefined;
  }
  const { text, isWhole } = await lineAt(read, 0);
  if (!isWhole) throw damaged('its Y4M header does not end');
  if (text.endsWith('\r'))
    throw damaged('its Y4M header ends in CRLF, so it was copied as text and its pixels are damaged');
  const tags = text.split(/ +/).slice(1);
  const tag = (name: string): string | undefined => tags.findLast((each) => each.startsWith(name))?.slice(name.length);
  const numbers = (name: string, pattern: RegExp, fallback?: string): number[] => {
    const match = pattern.exec(tag(name) ?? fallback ?? '');
    if (match) return match.slice(1).map(Number);
    throw damaged(
      tag(name) === undefined
        ? `its Y4M header has no ${name}`
        : `its Y4M header has ${show(name + (tag(name) ?? ''))}`,
    );
  };
  const [[width], [height]] = ['W', 'H'].map((name) => numbers(name, /^0*([1-9]\d*)$/));
  checkSize('readVideo: the video', { width, height });
  const [frames, seconds] = numbers('F', /^(\d+):(\d+)$/, '0:0');
  const [across, down] = (/^(\d{1,9}):(\d{1,9})$/.exec(tag('A') ?? '') ?? []).slice(1).map(Number);
  const chroma = tag('C') ?? '420';
  const format = Object.hasOwn(Y4M_CHROMA, chroma) ? Y4M_CHROMA[chroma] : undefined;
  const isMono = format === 'mono';
  const stated = tag('XCOLORMATRIX=') === 'BT709' ? 'bt709' : undefined;
  const matrix = request.matrix ?? stated ?? 'bt601';
  const isFull = (tag('XCOLORRANGE=') ?? (isMono ? 'FULL' : 'LIMITED')) === 'FULL';
  const interlaced = ['t', 'b', 'm'].includes(tag('I') ?? '');
  const deinterlaces = request.deinterlace === 'auto' ? interlaced : request.deinterlace;
  const range = request.range ?? (isFull ? 'full' : 'limited');
  const desc: Y4mHeader['desc'] =
    format && matrix !== 'bt2020' && !deinterlaces
      ? { width, height, format: format === 'mono' ? 'i420' : format, matrix, range }
      : undefined;
  const fps = frames / seconds;
  return {
    desc,
    matrix: stated,
    isMono,
    // As in ffmpeg, an unknown rate is 25.
    fps: fps > 1e-6 && fps < 1e9 ? fps : 25,
    pixelAspect: across > 0 && down > 0 ? across / down : 1,
    interlaced,
    bytes: { header: text.length + 1, frame: storedBytes(width, height, chroma), file: size },
  };
}

/** Of one frame, for any chroma that ffmpeg knows. */
function storedBytes(width: number, height: number, chroma: string): number {
  const sample = /(p|mono)\d+$/.test(chroma) ? 2 : 1;
  if (chroma.startsWith('mono')) return sample * width * height;
  if (chroma === '411') return (width + 2 * Math.ceil(width / 4)) * height;
  if (chroma === '444alpha') return 4 * width * height;
  const format = chroma.startsWith('444') ? 'i444' : chroma.startsWith('422') ? 'i422' : 'i420';
  return sample * frameBytes({ width, height, format });
}
