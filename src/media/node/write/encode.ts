// Writes a video through ffmpeg.
import type { Size } from '../../../core/desc.js';
import { FuseError } from '../../../core/errors.js';
import { YuvFrame } from '../../../core/frame.js';
import { ratioOf } from '../../rate.js';
import { colourPlan, hasTransparency, type Target } from './encode-colours.js';
import { codecFor } from './encoders.js';
import { checkWritten, fileUrl, logging, outputOf, type Ffmpeg } from '../ffmpeg/ffmpeg.js';
import { matroskaFrameHead, matroskaHead } from './matroska.js';
import type { Encoder, Packed } from './packed.js';
import { PipedProcess } from '../ffmpeg/process.js';
import { parseFrame } from '../ffmpeg/report.js';
import { parseArgs, type UserArgs } from './user-args.js';

/** ffmpeg's name for the container of each extension. */
export const CONTAINERS: Readonly<Record<string, string | undefined>> = {
  '.mp4': 'mp4',
  '.m4v': 'mp4',
  '.mov': 'mov',
  '.mkv': 'matroska',
  '.webm': 'webm',
  '.avi': 'avi',
  '.gif': 'gif',
};

const FOUR_CCS = { nv12: 'NV12', i420: 'I420', i422: 'Y42B', i444: '444P', 1: 'Y800', 2: '', 3: 'RGB\x18', 4: 'RGBA' };

/** Encoders whose formats have only a few fixed rates. */
const FIXED_RATES = /^(mpeg[12]|dvvideo|h26[13]$)/;

export interface Encoding {
  readonly container: string;
  readonly codec: string | undefined;
  readonly args: readonly string[];
  readonly fps: number;
}

const isOdd = ({ width, height }: Size): boolean => width % 2 === 1 || height % 2 === 1;

/** Only ffmpeg knows what size the user's filters give, so they are tried on blank frames. */
async function sizeAfter(ffmpeg: Ffmpeg, size: Size, user: UserArgs): Promise<Size> {
  const filters = [user.filters ?? [], user.size ? `scale=size=${user.size.replace(':', 'x')}` : []].flat().join();
  if (!/scale|pad|crop|rotate/.test(filters)) return size;
  const graph = `color=size=${size.width}x${size.height}:duration=1,format=rgb24,${filters},showinfo`;
  const { log } = await outputOf(ffmpeg.command, [
    ...logging('info'),
    '-filter_complex',
    graph,
    '-frames:v',
    '1',
    '-f',
    'null',
    '-',
  ]);
  return parseFrame(log) ?? size;
}

/** Each frame gets a palette of its own, since one for all would have ffmpeg hold every frame until the last. */
function gifPlan(target: Target, fps: number): ReturnType<typeof colourPlan> {
  const { image, user } = target;
  const isTransparent = hasTransparency(image);
  const { before, after } = colourPlan({ ...target, user: { ...user, pixelFormat: isTransparent ? 'rgba' : 'rgb24' } });
  // GIF counts in hundredths of a second, and browsers stretch a delay of one to ten.
  const timing = ['settb=1/100', `select='not(lt(pts-prev_selected_pts,2))'`];
  const palette = [
    `split[fusecv_a][fusecv_b];[fusecv_a]palettegen=stats_mode=single:reserve_transparent=${Number(isTransparent)}[fusecv_c]`,
    '[fusecv_b][fusecv_c]paletteuse=new=1',
  ].join(';');
  const hasPalette = (user.graph ?? user.filters)?.includes('paletteuse');
  const isRetimed = /\b(fps|setpts)=/.test(user.graph ?? user.filters ?? '') || user.rate;
  const lastDelay = Math.min(Math.max(Math.round(100 / fps), 2), 2 ** 16 - 1);
  return {
    before,
    after: hasPalette ? timing : [...timing, ...after, palette],
    // ffmpeg stores only what differs from the frame before, and gets that wrong if their palettes differ.
    args: [...(hasPalette ? [] : ['-gifflags', '0']), ...(isRetimed ? [] : ['-final_delay', `${lastDelay}`])],
  };
}

/** ffmpeg takes only the last `-vf`, so ours and the user's become one. */
function filterArgs({ graph, filters }: UserArgs, before: readonly string[], after: readonly string[]): string[] {
  const [, input, chain, output] =
    /^(\s*(?:\[(?:in|0(?::v)?(?::0)?)\])?)([^]*?)((?:\[[^[\]]*\])?\s*)$/.exec(graph ?? filters ?? '') ?? [];
  // A graph that starts with a source of its own has no place for what would go before.
  const startsWithFrames = input.trim() !== '' || !/^\s*(\[|movie=|color=|nullsrc|sws_flags=)/.test(chain);
  const all = [...(startsWithFrames ? before : []), ...(chain.trim() ? [chain] : []), ...after];
  return [graph ? '-filter_complex' : '-vf', input + all.join() + output];
}

export async function ffmpegEncoder(
  doing: string,
  ffmpeg: Ffmpeg,
  path: string,
  first: Packed,
  encoding: Encoding,
): Promise<Encoder> {
  const { image } = first;
  const { container, fps } = encoding;
  const user = parseArgs(encoding.args);
  const size = await sizeAfter(ffmpeg, image, user);
  // AVI's usual codec always halves chroma.
  const name = user.codec ?? encoding.codec ?? (container === 'avi' && isOdd(size) ? 'mjpeg' : undefined);
  const codec = await codecFor(ffmpeg, container, name);
  const target = { image, container, codec, user, isOdd: isOdd(size) };
  const plan = container === 'gif' ? gifPlan(target, fps) : colourPlan(target);
  const isFixed =
    container === 'avi' || FIXED_RATES.test(codec.name) || user.rateMode === 'cfr' || user.rateMode === '1';
  const rate = user.rate ?? (isFixed ? ratioOf(fps).join('/') : undefined);
  const args = [
    ...logging('error'),
    ...['-probesize', '32', '-f', 'matroska', '-i', 'pipe:0'],
    // With `-r` alone, each version of ffmpeg gives another number of frames.
    ...filterArgs(user, plan.before, [
      ...(user.rate ? [`fps=${user.rate.replace(':', '/')}:eof_action=pass`] : []),
      ...plan.after,
    ]),
    ...plan.args,
    ...(rate ? ['-r', rate] : [ffmpeg.rateOption, user.rateMode ?? 'passthrough', '-enc_time_base', '1/60000']),
    ...(container === 'avi' ? ['-q:v', '3'] : []),
    // libvpx refuses alpha together with hidden reference frames.
    ...(codec.name === 'libvpx' && plan.args.includes('yuva420p') ? ['-auto-alt-ref', '0'] : []),
    ...(name ? ['-c:v', name] : []),
    ...user.rest,
    ...['-f', container, '-y', fileUrl(path)],
  ];
  const child = new PipedProcess(ffmpeg.command, args);
  let heads = [matroskaHead(image, FOUR_CCS[image instanceof YuvFrame ? image.format : image.channels], fps)];
  const finish = async (): Promise<void> => {
    checkWritten(doing, await child.finish());
  };
  return {
    spares: child.spares,
    async add({ buffer, timestamp }) {
      const head = Buffer.concat([...heads, matroskaFrameHead(timestamp, buffer.byteLength)]);
      heads = [];
      if (await child.write(new Uint8Array(head), buffer)) return;
      await finish();
      throw new FuseError('io', `${doing}: ffmpeg stopped before the last frame`);
    },
    finish,
    cancel: () => child.kill(),
  };
}
