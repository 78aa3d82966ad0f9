// Reads a video through ffmpeg: the frames of a range of time, up to any damage.
import { FuseError } from '../../../core/errors.js';
import { frameBytes, YuvFrame } from '../../../core/frame.js';
import { checkLimit } from '../../../core/limits.js';
import { Mat } from '../../../core/mat.js';
import type { Reading } from '../../../core/sources.js';
import { DEFAULT_FPS, handedOver, type Timed } from '../../../core/video.js';
import { INDEXED, isCutShort } from './containers.js';
import { coloursFor } from './decode-filters.js';
import { Decoder } from './decoder.js';
import { failureOf, type Ffmpeg } from '../ffmpeg/ffmpeg.js';
import { packetsOf } from './measure.js';
import type { Job, Probed } from './probe.js';
import { CHANNELS } from './request.js';
import { withBytes } from './source.js';

/** How much earlier to seek, one after another, while a seek leads past the first frame that is wanted. */
const MARGINS = [0, 1e6, 10e6, 100e6, Infinity];

interface Decoding {
  /** Whether frames come back to be filled again. */
  readonly lends: boolean;
  /** Finds damage that only the caller knows of. */
  readonly checkEnd?: () => Promise<void>;
}

export function decode(job: Job, ffmpeg: Ffmpeg, probed: Probed, decoding: Decoding): Reading<Timed<Mat | YuvFrame>> {
  const { doing, input, request } = job;
  const { format, tolerant, end } = request;
  const { file, frame, look } = probed;
  const { width, height } = look;
  const { lends } = decoding;
  const yuv =
    format === 'nv12' || format === 'i420' ? { width, height, format, ...coloursFor(request, probed) } : undefined;
  const channels = CHANNELS[format as keyof typeof CHANNELS];
  const bytes = yuv ? frameBytes(yuv) : width * height * channels;
  checkLimit('readVideo: the size of a frame, in bytes,', bytes, 'memory');

  // Numbered images get their rate from ffmpeg. Other frames are counted, and so none can be passed over.
  const evenRate = input.count ? undefined : request.fps;
  const canSeek = INDEXED.includes(file.container) && !input.stream && !evenRate && !(input.url && !file.duration);
  // Some versions start a bare bitstream a frame late.
  const origin = file.start === undefined && !input.url ? (frame.timestamp ?? 0) : 0;
  const gap = 1e6 / (frame.baseRate ?? DEFAULT_FPS);

  // A careful run is slower. Where it can be done, the part around any damage is read again in that way instead.
  let isCareful = !tolerant && (!canSeek || !!input.url);
  let mayStartMidway = !input.count;
  let from = evenRate ? -Infinity : request.start + origin;
  // A deinterlacer looks at the frame before.
  let attempt = request.deinterlace ? 1 : 0;
  let [previous, count, isUnproven, isClosed] = [origin - gap, 0, false, false];

  function begin(): Decoder {
    const time = from - MARGINS[attempt];
    const seek = canSeek && time > 0 ? Math.min(time, 2 ** 53) : undefined;
    isUnproven = seek !== undefined;
    return new Decoder(job, ffmpeg, probed, { from, seek, isCareful, mayStartMidway, frameBytes: bytes, lends });
  }
  let decoder = begin();

  async function again(): Promise<void> {
    await decoder.close();
    if (!isClosed) decoder = begin();
  }

  async function becomeCareful(): Promise<void> {
    isCareful = true;
    if (count > 0) from = Math.max(from, previous + 1);
    else if (from <= 0) mayStartMidway &&= (await packetsOf(job, 'first')).at(0)?.isKey === false;
    await again();
  }

  const damaged = (lines: readonly string[]): FuseError => failureOf(doing, { code: 0, log: '' }, [...lines]);

  async function checkEnd(): Promise<void> {
    input.stream?.check();
    await decoder.checkExit();
    if (tolerant) return;
    const { verdict } = decoder.log;
    if (verdict.length > 0) throw damaged(verdict);
    if (input.path && (await withBytes(input, ({ read, size = 0 }) => isCutShort(file.container, read, size))))
      throw new FuseError('io', `${doing}: it is cut short`);
    await decoding.checkEnd?.();
  }

  /** The next frame that is sound, at ffmpeg's own time. */
  async function next(): Promise<ArrayBufferLike | undefined> {
    while (!isClosed) {
      const raw = await decoder.read();
      const { log } = decoder;
      if (isUnproven && !(raw && raw.timestamp <= from - (request.deinterlace ? gap : 0))) {
        attempt++;
        await again();
      } else if (log.isSuspect && !isCareful && !tolerant) {
        await becomeCareful();
      } else if (raw) {
        isUnproven = false;
        const time = Number.isNaN(raw.timestamp) ? Math.round(previous + gap) : raw.timestamp;
        if (time < from || (isCareful && time < log.soundFrom - 1)) {
          if (lends) decoder.recycle(raw.buffer);
          continue;
        }
        if (!evenRate && time - origin >= end) break;
        if (!tolerant && log.damage && time > log.damage.after + 1) {
          input.stream?.check();
          throw damaged(log.verdict);
        }
        previous = time;
        count++;
        return raw.buffer;
      } else {
        await checkEnd();
        break;
      }
    }
    return undefined;
  }

  return {
    async read() {
      for (let buffer = await next(); buffer; buffer = await next()) {
        const timestamp = evenRate ? Math.round(((count - 1) * 1e6) / evenRate) : previous - origin;
        if (timestamp >= end) break;
        const [lent, data] = [buffer, new Uint8Array(buffer)];
        const recycle = lends ? () => decoder.recycle(lent) : undefined;
        if (timestamp >= request.start)
          return handedOver(
            yuv ? new YuvFrame(yuv, data) : new Mat({ width, height, depth: 'u8', channels }, data),
            timestamp,
            recycle,
          );
        recycle?.();
      }
      return undefined;
    },
    close() {
      isClosed = true;
      return decoder.close();
    },
  };
}
