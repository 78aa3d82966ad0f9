// Reads YUV4MPEG2: a line of tags, then for each frame a line that starts with FRAME and the planes.
import { open, stat, type FileHandle } from 'node:fs/promises';
import { show } from '../../core/check.js';
import { checkSize } from '../../core/desc.js';
import { FuseError } from '../../core/errors.js';
import { frameBytes, YuvFrame, type YuvDesc, type YuvFormat } from '../../core/frame.js';
import type { Mat } from '../../core/mat.js';
import type { Reading } from '../../core/sources.js';
import { handedOver, type Timed } from '../../core/video.js';
import { explaining } from '../../io/explaining.js';
import { infoOf, type VideoInfo } from '../info.js';
import type { VideoFormat } from './decode.js';
import { Converter } from './y4m-convert.js';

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

const LONGEST_LINE = 1024;
const NEUTRAL_CHROMA = 128;

interface Header {
  readonly desc: Required<YuvDesc>;
  /** Of the header, and of the planes that one frame stores. */
  readonly bytes: { readonly header: number; readonly frame: number };
  readonly info: VideoInfo;
}

/** Without its line feed. `isWhole` is false if the file, or any sensible line, ends first. */
async function lineAt(file: FileHandle, position: number): Promise<{ text: string; isWhole: boolean }> {
  const { buffer, bytesRead } = await file.read(Buffer.alloc(LONGEST_LINE), 0, LONGEST_LINE, position);
  const end = buffer.subarray(0, bytesRead).indexOf('\n');
  return { text: buffer.toString('latin1', 0, end < 0 ? bytesRead : end), isWhole: end >= 0 };
}

/** A script or an editor may have added a line feed after the last frame. */
async function isBlankFrom(file: FileHandle, position: number): Promise<boolean> {
  const { buffer, bytesRead } = await file.read(Buffer.alloc(LONGEST_LINE), 0, LONGEST_LINE, position);
  return bytesRead < LONGEST_LINE && /^[ \t\r\n]*$/.test(buffer.toString('latin1', 0, bytesRead));
}

/** Nothing if the file is not Y4M, or is of a kind that needs ffmpeg. */
export async function y4mHeaderOf(doing: string, path: string): Promise<Header | undefined> {
  const stats = await stat(path);
  if (!stats.isFile()) throw new FuseError('io', `${doing}: it is not a file`);
  const file = await open(path);
  const { text, isWhole } = await lineAt(file, 0).finally(() => file.close());
  const damaged = (reason: string): FuseError => new FuseError('io', `${doing}: ${reason}`);
  if (!text.startsWith(`${Y4M_MAGIC} `)) {
    if (/\.y4m$/i.test(path))
      throw damaged(
        stats.size === 0 ? 'it is empty' : `a Y4M file starts with ${Y4M_MAGIC}, not ${show(text.slice(0, 12))}`,
      );
    return undefined;
  }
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
  const chroma = tag('C') ?? '420';
  const format = Object.hasOwn(Y4M_CHROMA, chroma) ? Y4M_CHROMA[chroma] : undefined;
  if (!format) return undefined;
  const range = tag('XCOLORRANGE=') ?? (format === 'mono' ? 'FULL' : 'LIMITED');
  const desc = {
    width,
    height,
    format: format === 'mono' ? 'i420' : format,
    matrix: tag('XCOLORMATRIX=') === 'BT709' ? 'bt709' : 'bt601',
    range: range === 'FULL' ? 'full' : 'limited',
  } as const;
  const bytes = { header: text.length + 1, frame: format === 'mono' ? width * height : frameBytes(desc) };
  // As in ffmpeg, an unknown rate is 25.
  const fps = frames > 0 && seconds > 0 ? frames / seconds : 25;
  const count = Math.floor((stats.size - bytes.header) / (bytes.frame + 'FRAME\n'.length));
  return { desc, bytes, info: infoOf(width, height, fps, Math.round((count * 1e6) / fps)) };
}

export async function readY4m(
  doing: string,
  path: string,
  { desc, bytes, info }: Header,
  format: VideoFormat,
  tolerant: boolean,
): Promise<Reading<Timed<Mat | YuvFrame>>> {
  const file = await open(path);
  const converter = new Converter();
  let [position, index] = [bytes.header, 0];
  const damaged = (reason: string): undefined => {
    if (!tolerant) throw new FuseError('io', `${doing}: frame ${index} ${reason}`);
  };
  async function read(): Promise<Timed<Mat | YuvFrame> | undefined> {
    const { text, isWhole } = await lineAt(file, position);
    if (text.trim() === '' && (await isBlankFrom(file, position))) return undefined;
    if (!isWhole || !/^FRAME( |$)/.test(text)) {
      damaged(`should start with FRAME at byte ${position}, but starts with ${show(text.slice(0, 8))}`);
      return;
    }
    position += text.length + 1;
    const frame = new YuvFrame(desc);
    const { bytesRead } = await file.read(frame.data, 0, bytes.frame, position);
    if (bytesRead < bytes.frame) {
      damaged(`is cut short, at ${bytesRead} of ${bytes.frame} bytes`);
      return;
    }
    position += bytesRead;
    frame.data.fill(NEUTRAL_CHROMA, bytes.frame);
    return handedOver(await converter.decoded(frame, format), Math.round((index++ * 1e6) / info.fps));
  }
  return {
    read: () => explaining(doing, read),
    async close() {
      converter.dispose();
      await file.close();
    },
  };
}
