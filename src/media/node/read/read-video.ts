import { FuseError } from '../../../core/errors.js';
import type { YuvFrame } from '../../../core/frame.js';
import type { Mat } from '../../../core/mat.js';
import { iterated, type Reading } from '../../../core/sources.js';
import { lenders, type Timed } from '../../../core/video.js';
import { explaining } from '../../../io/explaining.js';
import type { VideoFile, VideoInfo } from '../../info.js';
import { decode } from './decode.js';
import { findFfmpeg } from '../ffmpeg/ffmpeg.js';
import { measure } from './measure.js';
import { withoutSecrets } from './network.js';
import { CannotSeek, probe, type Job, type Probed } from './probe.js';
import {
  requestOf,
  type CHANNELS,
  type ReadVideoOptions,
  type Request,
  type VideoFormat,
  type VideoSource,
} from './request.js';
import { sourceOf, type Input, type Source } from './source.js';
import { y4mHeaderOf, type Y4mHeader } from './y4m-header.js';
import { checkY4mEnd, readY4m, y4mInfo } from './y4m-read.js';

export type { ReadVideoOptions };

type FrameIn<F> = F extends keyof typeof CHANNELS ? Mat<'u8', (typeof CHANNELS)[F]> : YuvFrame;
type Frames = Reading<Timed<Mat | YuvFrame>>;

/**
 * The frames of a video, upright and with square pixels, each with its `timestamp`. Y4M of 8 bits is read directly, and all
 * else through ffmpeg. Nothing is opened until a frame or the `info` is asked for. A stream can be looped over only once.
 */
export function readVideo<F extends VideoFormat = 'rgba'>(
  source: VideoSource,
  options?: ReadVideoOptions<F>,
): VideoFile<FrameIn<F>> {
  const request = requestOf(options);
  const reader = new VideoReader(sourceOf(source, request), request);
  const framesOf = (lends: boolean): AsyncIterable<Timed<FrameIn<F>>> => ({
    [Symbol.asyncIterator]: () => iterated(() => reader.frames(lends)) as AsyncIterator<Timed<FrameIn<F>>>,
  });
  const video = { ...framesOf(false), info: () => reader.info() };
  lenders.set(video, framesOf(true));
  return video;
}

/** A source that is open and has been looked at. */
interface Opened {
  info(): Promise<VideoInfo>;
  frames(lends: boolean): Promise<Frames>;
  close(): Promise<void>;
}

/** A stream stays open from `info` until its one loop ends. */
interface OpenStream {
  readonly opened: Promise<Opened>;
  readonly controller: AbortController;
  isTaken: boolean;
}

class VideoReader {
  readonly #source: Source;
  readonly #request: Request;
  readonly #doing: string;
  /** Starting ffmpeg is slow, so what it told is kept while the file stays the same. */
  #known: { readonly version: string | undefined; readonly probed: Probed; info?: VideoInfo } | undefined;
  #mustDownload = false;
  #stream: OpenStream | undefined;

  constructor(source: Source, request: Request) {
    this.#source = source;
    this.#request = request;
    this.#doing = `readVideo: cannot read ${source.name}`;
  }

  info(): Promise<VideoInfo> {
    return this.#explaining(async () => {
      if (this.#source.isStream) return (await this.#openStream().opened).info();
      const opened = await this.#open(new AbortController().signal);
      return opened.info().finally(() => opened.close());
    });
  }

  /** It does not wait for the source to open, so that `close` can end a wait for a source that is silent. */
  frames(lends: boolean): Frames {
    const stream = this.#source.isStream ? this.#openStream() : undefined;
    if (stream?.isTaken) throw new FuseError('invalid_argument', `${this.#doing}: a stream can be read only once`);
    if (stream) stream.isTaken = true;
    const controller = stream?.controller ?? new AbortController();
    const opened = stream?.opened ?? this.#open(controller.signal);
    const reading = opened.then((each) => {
      controller.signal.throwIfAborted();
      return each.frames(lends);
    });
    reading.catch(() => undefined);
    return {
      read: () => this.#explaining(async () => (await reading).read()),
      async close() {
        controller.abort();
        await (await reading.catch(() => undefined))?.close();
        await (await opened.catch(() => undefined))?.close();
      },
    };
  }

  /** It is measured at once, since what is read is gone. */
  #openStream(): OpenStream {
    if (this.#stream) return this.#stream;
    const controller = new AbortController();
    const opened = this.#open(controller.signal).then(async (each) => {
      const info = each.info();
      await info.catch(() => undefined);
      return { ...each, info: () => info };
    });
    return (this.#stream = { opened, controller, isTaken: false });
  }

  async #open(signal: AbortSignal): Promise<Opened> {
    const found = await this.#source.open(signal);
    const input = this.#mustDownload && found.download ? await found.download() : found;
    const close = async (): Promise<void> => input.close?.();
    try {
      return { ...(await this.#examine(input, signal)), close };
    } catch (error) {
      await close();
      if (!(error instanceof CannotSeek)) throw error;
      this.#mustDownload = true;
      return this.#open(signal);
    }
  }

  async #examine(input: Input, signal: AbortSignal): Promise<Omit<Opened, 'close'>> {
    const asked: Job = { doing: this.#doing, input, request: this.#request, signal };
    const header = await y4mHeaderOf(asked);
    if (header?.desc) {
      const direct = { ...header, desc: header.desc };
      return { info: () => Promise.resolve(y4mInfo(asked, direct)), frames: () => readY4m(asked, direct) };
    }
    const job = header ? withY4mMatrix(asked, header) : asked;
    const finding = findFfmpeg('readVideo', this.#request.ffmpeg);
    if (!this.#known || this.#known.version !== input.version) {
      const probing = probe(job);
      await Promise.all([finding, probing.catch(() => undefined)]);
      this.#known = { version: input.version, probed: await probing };
    }
    const [ffmpeg, known] = [await finding, this.#known];
    const checkEnd = header && input.path ? () => checkY4mEnd(job, header) : undefined;
    return {
      info: async () => (known.info ??= await measure(job, known.probed)),
      frames: (lends) => Promise.resolve(decode(job, ffmpeg, known.probed, { lends, checkEnd })),
    };
  }

  async #explaining<T>(action: () => Promise<T>): Promise<T> {
    try {
      return await explaining(this.#doing, action);
    } catch (error) {
      const { code, message } = error as FuseError;
      throw withoutSecrets(message) === message ? error : new FuseError(code, withoutSecrets(message));
    }
  }
}

/** ffmpeg does not know this package's tag. */
const withY4mMatrix = (job: Job, { matrix }: Y4mHeader): Job => ({
  ...job,
  request: { ...job.request, matrix: job.request.matrix ?? matrix },
});
