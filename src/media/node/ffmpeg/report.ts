// Parses what ffmpeg reports of an input, of a frame and of packets. Times are in microseconds.
import type { Size } from '../../../core/desc.js';
import { parseLine } from './log.js';

export interface StreamReport {
  readonly index: number;
  readonly codec: string;
  /** The mean rate, if the container states one. */
  readonly fps: number | undefined;
  /** Whether alpha lies beside the pictures, as in WebM, where ffmpeg's own decoders do not look. */
  hasSideAlpha: boolean;
  /** When it ends, if a tag says so, as in Matroska. */
  end?: number;
  /** In degrees, anticlockwise. */
  rotation?: number;
  dolbyVisionProfile?: number;
}

export interface InputReport {
  /** The first name of the demuxer, such as `mov` or `matroska`. */
  readonly container: string;
  /** Of the longest stream. */
  readonly duration: number | undefined;
  /** Of the earliest stream. A bare bitstream has none. */
  readonly start: number | undefined;
  /** Without cover art. */
  readonly videos: readonly StreamReport[];
  readonly audios: readonly StreamReport[];
  readonly streamCount: number;
}

export interface FrameReport extends Size {
  readonly pixelFormat: string;
  readonly pixelAspect: number;
  readonly interlaced: boolean;
  /** As the file has it. */
  readonly timestamp: number | undefined;
  /** The lowest rate that has a place for every frame, by ffmpeg's guess. */
  readonly baseRate: number | undefined;
  readonly range: string;
  readonly space: string;
  readonly primaries: string;
  readonly transfer: string;
}

export interface Packet {
  readonly timestamp: number;
  readonly duration: number;
  readonly isKey: boolean;
}

/** The file's own tags come before this line, and may say anything. */
export const END_OF_TAGS = 'Stream mapping:';

const finite = (value: number): number | undefined => (Number.isFinite(value) ? value : undefined);
const positive = (value: number): number | undefined => (value > 0 ? finite(value) : undefined);

/** The numbers that a pattern captures. Each is NaN if it does not match. */
function numbersIn(text: string, pattern: RegExp): [number, number, number] {
  const match = pattern.exec(text);
  return [Number(match?.[1]), Number(match?.[2]), Number(match?.[3])];
}

function clockIn(line: string): number | undefined {
  const [hours, minutes, seconds] = numbersIn(line, /: (\d+):(\d+):([\d.]+)/);
  return positive(Math.round(1e6 * (3600 * hours + 60 * minutes + seconds)));
}

/** Nothing if ffmpeg could not open it. */
export function parseInput(log: string): InputReport | undefined {
  const lines = log.split('\n').flatMap((each) => {
    const { level, speaker, text } = parseLine(each);
    return level === 'info' && !speaker ? [text] : [];
  });
  const first = lines.findIndex((line) => line.startsWith('Input #0, '));
  if (first < 0) return undefined;
  const [videos, audios]: StreamReport[][] = [[], []];
  const indices = new Set<number>();
  let clock = '';
  let stream: StreamReport | undefined;
  for (const line of lines.slice(first + 1)) {
    if (line === END_OF_TAGS || line.startsWith('Output #')) break;
    if (line.startsWith('  Duration: ')) clock = line;
    if (stream && /^ +alpha_mode *: 1$/i.test(line)) stream.hasSideAlpha = true;
    if (stream && /^ +DURATION\b/.test(line)) stream.end = clockIn(line);
    if (stream) {
      stream.rotation ??= finite(numbersIn(line, /^ +display ?matrix: rotation of (-?\d+)/i)[0]);
      stream.dolbyVisionProfile ??= finite(numbersIn(line, /^ +DOVI configuration.*? profile: (\d+)/)[0]);
    }
    const match = /^ {2,4}Stream #0:(\d+)\S*: (\w+): (\w+)/.exec(line);
    // A stream is listed once for each programme that has it.
    if (!match || indices.has(Number(match[1]))) continue;
    const [, rate, thousands] = /, ([\d.]+)(k?) fps/.exec(line) ?? [];
    const fps = positive(Number(rate) * (thousands ? 1000 : 1));
    stream = { index: Number(match[1]), codec: match[3], fps, hasSideAlpha: false };
    indices.add(stream.index);
    if (match[2] === 'Audio') audios.push(stream);
    if (match[2] === 'Video' && !line.includes('(attached pic)')) videos.push(stream);
  }
  return {
    container: /^Input #0, (\w*)/.exec(lines[first])?.[1] ?? '',
    duration: clockIn(clock),
    start: finite(Math.round(1e6 * numbersIn(clock, /start: (-?[\d.]+)/)[0])),
    videos: videos.sort((a, b) => a.index - b.index),
    audios: audios.sort((a, b) => a.index - b.index),
    streamCount: indices.size,
  };
}

/** The first frame that the showinfo filter saw. It prints in pieces, between which other threads may print. */
export function parseFrame(log: string): FrameReport | undefined {
  const lines = log
    .slice(Math.max(log.lastIndexOf(END_OF_TAGS), 0))
    .split('\n')
    .map((line) => parseLine(line).text);
  const at = lines.findIndex((line) => / fmt:\w+ /.test(line) && / s:\d+x\d+ /.test(line));
  if (at < 0) return undefined;
  const [line, rest] = [lines[at], lines.slice(at).join('\n')];
  const config = lines.slice(0, at).findLast((each) => each.includes('config in time_base')) ?? '';
  const ratio = (text: string, pattern: RegExp): number | undefined => {
    const [over, under] = numbersIn(text, pattern);
    return positive(over / under);
  };
  const tag = (name: string): string => new RegExp(`color_${name}:([\\w-]+)`).exec(rest)?.[1] ?? 'unknown';
  const [width, height] = numbersIn(line, / s:(\d+)x(\d+) /);
  const tick = ratio(config, /time_base: (\d+)\/(\d+)/) ?? NaN;
  return {
    width,
    height,
    pixelFormat: / fmt:(\w+)/.exec(line)?.[1] ?? '',
    pixelAspect: ratio(line, / sar:(\d+)\/(\d+)/) ?? 1,
    interlaced: / i:[TB]/.test(line),
    timestamp: finite(Math.round(1e6 * tick * numbersIn(line, / pts: *(-?\d+)/)[0])),
    baseRate: ratio(config, /frame_rate: (\d+)\/(\d+)/),
    range: tag('range'),
    space: tag('space'),
    primaries: tag('primaries'),
    transfer: tag('trc'),
  };
}

const [KEY_FLAG, DISCARD_FLAG] = [1, 4];

/** The framecrc format's list, in the file's order, without the packets that an edit list hides. */
export function parsePackets(text: string): Packet[] {
  const [over, under] = numbersIn(text, /^#tb 0: (\d+)\/(\d+)/m);
  const tick = positive((1e6 * over) / under);
  if (!tick) return [];
  return text.split('\n').flatMap((line) => {
    const [stream, ...fields] = line.split(',', 7);
    const [dts, pts, duration] = fields.map(Number);
    const flags = parseInt(/^ F=0x(\w+)/.exec(fields.at(5) ?? '')?.[1] ?? `${KEY_FLAG}`, 16);
    // A time that is missing is the least 64-bit integer.
    const time = [pts, dts].find((each) => Number.isSafeInteger(each));
    if (stream !== '0' || time === undefined || !Number.isSafeInteger(duration) || flags & DISCARD_FLAG) return [];
    return [{ timestamp: time * tick, duration: Math.max(duration, 0) * tick, isKey: (flags & KEY_FLAG) !== 0 }];
  });
}
