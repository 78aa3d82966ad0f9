// The rate and the length of a video. Headers give those of the longest stream, or none, so packets are listed too.
import { DEFAULT_FPS } from '../../../core/video.js';
import { infoOf, type VideoInfo } from '../../info.js';
import { rateOf } from '../../rate.js';
import { INDEXED, trackEnd } from './containers.js';
import { logging, outputOf, seconds } from '../ffmpeg/ffmpeg.js';
import { inputArgs, type Job, type Probed } from './probe.js';
import { parsePackets, type Packet } from '../ffmpeg/report.js';

/** So much of the end is enough to find the last frame, and the rate. */
const TAIL = 3e6;

/** Of a source that may never end, no more than this is listed. */
const HEAD = ['-frames:v', '30'];

/** Lists packets without decoding them, with the times that the file has. */
export async function packetsOf(job: Job, part: 'first' | 'head' | 'tail' | 'all'): Promise<Packet[]> {
  const { input, request, signal } = job;
  const args = [
    ...[...logging('error'), '-copyts', ...(part === 'tail' ? ['-sseof', seconds(-TAIL)] : []), ...inputArgs(job)],
    ...(part === 'first' ? ['-frames:v', '1'] : part === 'head' ? HEAD : []),
    ...['-c', 'copy', '-copyinkf', '-f', 'framecrc', '-'],
  ];
  const running = { chunks: input.stream?.chunks('kept'), signal, lingers: !!input.url };
  return parsePackets((await outputOf(request.ffmpeg, args, running)).text);
}

/** When the last of them stops showing. */
export function endOf(packets: readonly Packet[], fps: number): number {
  const last = packets.reduce((latest, each) => (each.timestamp >= latest.timestamp ? each : latest));
  // A duration of a millisecond or less is one tick of the container's clock, for want of a real one.
  return last.timestamp + (last.duration > 1000 ? last.duration : 1e6 / fps);
}

const isNear = (a: number, b: number | undefined): boolean => b !== undefined && Math.abs(a - b) <= 0.1 * b;

/** ffmpeg's base rate is right for most files, but is that of the fields, or of the clock, for some. */
function rateIn({ stream, frame }: Probed, packets: readonly Packet[]): number {
  const base = frame.baseRate;
  if (base && isNear(base, stream.fps) && base < 1000) return base;
  if (base && frame.interlaced && isNear(base / 2, stream.fps)) return base / 2;
  const times = [...new Set(packets.map(({ timestamp }) => Math.round(timestamp)))].sort((a, b) => a - b);
  const gaps = times.slice(1).map((time, index) => time - times[index]);
  if (gaps.length === 0) return [stream.fps, base].find((rate) => rate && rate < 1000) ?? DEFAULT_FPS;
  // A recording of a screen keeps to its rate, but for the pauses in which nothing moves.
  if (base && gaps.filter((gap) => isNear(gap, 1e6 / base)).length > gaps.length / 2) return base;
  return stream.fps && stream.fps < 1000 ? stream.fps : rateOf(times);
}

/** Packets, and whether they are all, or at least the last. */
async function listed(job: Job, { file }: Probed): Promise<{ packets: Packet[]; hasEnd: boolean; isAll: boolean }> {
  const { stream, url } = job.input;
  const isEndless = stream ? !stream.isWhole : url && !(file.duration && INDEXED.includes(file.container));
  if (isEndless) return { packets: await packetsOf(job, 'head'), hasEnd: false, isAll: false };
  if (!stream && file.duration && file.duration > TAIL) {
    const packets = await packetsOf(job, 'tail');
    // A seek may land after the last picture, if the sound goes on.
    if (packets.length > 1 || url) return { packets, hasEnd: packets.length > 0, isAll: false };
  }
  const packets = await packetsOf(job, 'all');
  return { packets, hasEnd: packets.length > 0, isAll: packets.length > 0 };
}

/** For a video whose last packet is out of reach. */
async function statedDuration({ input }: Job, { file, stream, frame }: Probed): Promise<number | undefined> {
  const end = input.stream && file.container === 'mov' ? await trackEnd(input.stream.read, stream.index) : stream.end;
  if (end !== undefined) return end - (frame.timestamp ?? 0);
  return file.streamCount === 1 || file.container === 'hls' ? file.duration : undefined;
}

export async function measure(job: Job, probed: Probed): Promise<VideoInfo> {
  const { input, request } = job;
  const { stream, frame, look } = probed;
  const evenly = (frames: number | undefined, fps: number): VideoInfo => ({
    ...infoOf(look.width, look.height, fps, frames === undefined ? undefined : Math.round((frames * 1e6) / fps)),
    ...look,
  });
  if (input.count) return evenly(input.count, request.fps ?? DEFAULT_FPS);
  const { packets, hasEnd, isAll } = await listed(job, probed);
  const fps = rateIn(probed, packets);
  // The packets of AVI and of a bare bitstream have only the times of decoding, which start sooner than those of the frames.
  const { container, start } = probed.file;
  const first = start === undefined ? packets.at(0)?.timestamp : container === 'avi' ? start : frame.timestamp;
  const measured = hasEnd ? Math.round(endOf(packets, fps) - (first ?? 0)) : 0;
  const duration = measured > 0 ? measured : await statedDuration(job, probed);
  const mean = stream.fps && stream.fps < fps && !isNear(fps, stream.fps) ? stream.fps : fps;
  // Each field may have a packet of its own.
  const frames = isAll && !frame.interlaced ? packets.length : infoOf(0, 0, mean, duration).frames;
  return request.fps ? evenly(frames, request.fps) : { ...look, fps, duration, frames };
}
