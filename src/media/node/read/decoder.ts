// One run of ffmpeg that gives raw frames.
import { FuseError } from '../../../core/errors.js';
import { deinterlaceFilters, pixelFilters } from './decode-filters.js';
import { DecodeLog, NOTE_FILTERS, NOTE_MARKER } from './decode-log.js';
import { failureOf, logging, seconds, type Ffmpeg } from '../ffmpeg/ffmpeg.js';
import { inputArgs, type Job, type Probed } from './probe.js';
import { FRAME_PIPE, PipedProcess } from '../ffmpeg/process.js';

export interface Run {
  /** Frames before this time are not converted, except for the first, which shows where a seek has led. */
  readonly from: number;
  readonly seek: number | undefined;
  /** Whether to log each decoded frame, which tells exactly where damage starts. */
  readonly isCareful: boolean;
  readonly mayStartMidway: boolean;
  readonly frameBytes: number;
  /** Whether frames come back to be filled again. */
  readonly lends: boolean;
}

/** ffmpeg's own decoders for these leave out the alpha that WebM stores beside the pictures. */
const ALPHA_DECODERS = new Map([
  ['vp8', 'libvpx'],
  ['vp9', 'libvpx-vp9'],
]);

/** Packets of these that are marked as corrupt may be whole. In other containers they are what a cut leaves of the last. */
const IN_PIECES = ['mpegts', 'mpeg', 'hls', 'rtsp'];

export class Decoder {
  readonly log: DecodeLog;
  readonly #doing: string;
  readonly #child: PipedProcess;

  constructor(job: Job, ffmpeg: Ffmpeg, probed: Probed, run: Run) {
    const { input, request } = job;
    const { file, stream } = probed;
    const { from, seek, frameBytes, lends, mayStartMidway } = run;
    const decoder = stream.hasSideAlpha && request.format === 'rgba' && ALPHA_DECODERS.get(stream.codec);
    const filters = [
      ...deinterlaceFilters(request, probed),
      'settb=1/1000000',
      ...(from > -Infinity ? [`select='not(lt(pts,${from}))+eq(n,0)'`] : []),
      ...NOTE_FILTERS,
      // Numbered, so that no two can collide.
      'setpts=N/TB',
      ...pixelFilters(request, probed),
    ];
    const args = [
      ...[...logging('info'), '-max_error_rate', '1', ...(run.isCareful ? ['-debug_ts'] : [])],
      ...(request.tolerant || IN_PIECES.includes(file.container) ? [] : ['-fflags', '+discardcorrupt']),
      // These keep the timestamps that the frames have without a seek.
      ...(seek === undefined ? [] : ['-copyts', '-start_at_zero', '-noaccurate_seek', '-ss', seconds(seek)]),
      ...(decoder ? ['-c:v', decoder] : []),
      ...inputArgs(job),
      ...['-vf', filters.join(), ffmpeg.rateOption, 'passthrough', '-enc_time_base', '1', '-f', 'rawvideo', FRAME_PIPE],
    ];
    this.#doing = job.doing;
    this.log = new DecodeLog({ container: file.container, streamIndex: stream.index, from, mayStartMidway });
    const reading = { frameBytes, lends, marker: NOTE_MARKER, onLine: this.log.take, lingers: !!input.url };
    this.#child = new PipedProcess(ffmpeg.command, args, reading);
    void this.#child.feed(input.stream?.chunks('consume') ?? []);
  }

  /** Nothing at the end. The timestamp is NaN if the frame has none. */
  async read(): Promise<{ buffer: ArrayBufferLike; timestamp: number } | undefined> {
    const buffer = await this.#child.read();
    if (!buffer) return undefined;
    await this.#child.until(() => this.log.timestamps.length > 0);
    return { buffer, timestamp: this.log.timestamps.shift() ?? NaN };
  }

  recycle(buffer: ArrayBufferLike): void {
    this.#child.recycle(buffer);
  }

  /** After the last frame. */
  async checkExit(): Promise<void> {
    const exit = { ...(await this.#child.finish()), log: this.log.errors };
    if (exit.log.includes("Unknown decoder 'libvpx")) {
      const message = `its alpha needs an ffmpeg that has libvpx; the format 'rgb' reads it without alpha`;
      throw new FuseError('missing_dependency', `${this.#doing}: ${message}`);
    }
    if (exit.code !== 0 || exit.leftover) throw failureOf(this.#doing, exit);
  }

  async close(): Promise<void> {
    await this.#child.kill();
  }
}
