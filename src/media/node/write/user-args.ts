// Takes apart the user's own options for ffmpeg, since those about filters, colours and rates must agree with ours.
import { FuseError } from '../../../core/errors.js';

/** The spellings of each, without a specifier of the video stream. */
const SETTINGS = {
  codec: ['c', 'codec', 'vcodec'],
  filters: ['vf', 'filter'],
  graph: ['filter_complex', 'lavfi'],
  pixelFormat: ['pix_fmt'],
  size: ['s'],
  rate: ['r'],
  rateMode: ['fps_mode', 'vsync'],
  space: ['colorspace'],
  range: ['color_range'],
  primaries: ['color_primaries'],
  transfer: ['color_trc'],
} as const;

type Setting = keyof typeof SETTINGS;

/** The last value of each setting, and the options that are none of them. */
export type UserArgs = Partial<Record<Setting, string>> & { readonly rest: readonly string[] };

export function parseArgs(args: readonly string[]): UserArgs {
  const parsed: Partial<Record<Setting, string>> = {};
  const rest: string[] = [];
  for (let at = 0; at < args.length; at++) {
    const name = /^-(\w+)(:[vV])?(:0)?$/.exec(args[at])?.[1];
    const setting = (Object.keys(SETTINGS) as Setting[]).find((key) => SETTINGS[key].some((each) => each === name));
    if (setting && at + 1 < args.length) parsed[setting] = args[++at];
    else rest.push(args[at]);
  }
  if (parsed.graph !== undefined && parsed.filters !== undefined)
    throw new FuseError('invalid_argument', 'writeVideo: args cannot have both -vf and -filter_complex');
  return { ...parsed, rest };
}

const ABOUT_SOUND = /^-(acodec|ab|ar|ac|af|aq|sample_fmt|ch(annel)?_layout|[\w:]+:a(:\d+)?)$/;
const ABOUT_CONTAINER =
  /^-(movflags|brand|metadata(:.*)?|tag:v|vtag|strict|video_track_timescale|write_tmcd|timecode)$/;

/** For a file that gets its sound in a second step: the options of each step. */
export function splitArgs(args: readonly string[]): { video: string[]; sound: string[]; container: string[] } {
  const [video, sound, container]: string[][] = [[], [], []];
  for (let at = 0; at < args.length; at++) {
    if (ABOUT_CONTAINER.test(args[at])) container.push(...args.slice(at, at + 2));
    if (ABOUT_SOUND.test(args[at])) sound.push(...args.slice(at++, at + 1));
    else video.push(args[at]);
  }
  return { video, sound, container };
}
