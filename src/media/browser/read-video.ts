// Reads a video file with WebCodecs.
import type { InputVideoTrack } from 'mediabunny';
import { plural } from '../../core/check.js';
import { FuseError } from '../../core/errors.js';
import { isSource, iterated, PATIENCE_MS, type Reading } from '../../core/sources.js';
import { explaining } from '../../io/explaining.js';
import type { VideoFile, VideoInfo } from '../info.js';
import { checkWebCodecs } from './live.js';
import { loadMediabunny, type Mediabunny } from './mediabunny.js';
import { requestOf, type ReadVideoOptions, type VideoSource, type Request } from './request.js';
import { checkSource, isAddress, openBytes, type Bytes } from './source.js';
import { trackFrames } from './track-frames.js';
import { trackInfo } from './track-info.js';

/**
 * The frames of an MP4, MOV, WebM or Matroska file, upright, of one size and with square pixels. Whoever takes a frame closes
 * it, as streams and sinks do. A stream of bytes can be looped over only once.
 */
export function readVideo(data: VideoSource, options?: ReadVideoOptions): VideoFile<VideoFrame> {
  checkSource(data);
  const request = requestOf(options);
  const name = isAddress(data) ? String(data) : (data as Partial<File>).name;
  const doing = `readVideo: cannot read ${name ? JSON.stringify(name) : 'the data'}`;
  const open = (): OpenVideo => new OpenVideo(doing, data, request);
  const passOver = (opener: () => OpenVideo) => (): AsyncIterator<VideoFrame> => iterated(() => opener().frames());
  if (!isSource(data)) {
    const info = (): Promise<VideoInfo> => {
      const video = open();
      return video.info().finally(video.close);
    };
    return { info, [Symbol.asyncIterator]: passOver(open) };
  }
  let stream: OpenVideo | undefined;
  const shared = (): OpenVideo => (stream ??= open());
  return { info: () => shared().info(), [Symbol.asyncIterator]: passOver(shared) };
}

interface Opened {
  readonly bunny: Mediabunny;
  readonly bytes: Bytes;
  readonly track: InputVideoTrack;
}

/** For one loop. Closing it ends a wait for a source that is silent. */
class OpenVideo {
  readonly #controller = new AbortController();
  readonly #opened: Promise<Opened>;
  #info: Promise<VideoInfo> | undefined;
  #measuring: Promise<unknown> | undefined;
  #isTaken = false;

  constructor(
    readonly doing: string,
    readonly data: VideoSource,
    readonly request: Request,
  ) {
    this.#opened = this.#open();
    this.#opened.catch(this.close);
  }

  readonly close = (): void => {
    this.#controller.abort();
  };

  info(): Promise<VideoInfo> {
    return (this.#info ??= explaining(this.doing, async () => {
      const { bunny, bytes, track } = await this.#opened;
      return trackInfo(bunny, track, this.request, bytes.isSequential);
    }));
  }

  frames(): Reading<VideoFrame> {
    if (this.#isTaken) throw new FuseError('invalid_argument', `${this.doing}: a stream can be read only once`);
    this.#isTaken = true;
    const reading = this.#startReading();
    const settled = reading.catch(() => undefined);
    return {
      read: () => explaining(this.doing, async () => (await reading).read()),
      close: async () => {
        if (this.#measuring)
          await Promise.race([this.#measuring, new Promise((late) => setTimeout(late, PATIENCE_MS))]);
        this.close();
        await (await settled)?.close();
      },
    };
  }

  async #startReading(): Promise<Reading<VideoFrame>> {
    checkWebCodecs('readVideo');
    const { bunny, bytes, track } = await this.#opened;
    // The start of a stream is gone by the end of the loop.
    if (isSource(this.data)) this.#measuring = this.info().catch(() => undefined);
    if (await track.canDecode()) return trackFrames(bunny, track, bytes, this.request);
    throw new FuseError(
      'unsupported',
      `${this.doing}: this browser cannot decode ${(await track.getCodec()) ?? 'its codec'}`,
    );
  }

  async #open(): Promise<Opened> {
    const [bunny, { signal }, index] = [await loadMediabunny('readVideo'), this.#controller, this.request.track];
    const bytes = await openBytes(bunny, this.data, signal);
    const input = new bunny.Input({
      formats: [bunny.MP4, bunny.QTFF, bunny.WEBM, bunny.MATROSKA],
      source: bytes.source,
    });
    if (signal.aborted) input.dispose();
    signal.addEventListener('abort', () => {
      input.dispose();
    });
    const tracks = await input.getVideoTracks().catch(async (cause: unknown) => {
      bytes.check?.();
      throw (await bytes.isCut()) ? new Error('it is cut short before the index of its frames', { cause }) : cause;
    });
    const track = index === undefined ? await input.getPrimaryVideoTrack() : tracks.at(index);
    if (track) return { bunny, bytes, track };
    if (tracks.length > 0)
      throw new FuseError(
        'invalid_argument',
        `${this.doing}: it has ${plural(tracks.length, 'video track')}, and so no track ${index}`,
      );
    throw new Error('it has no video');
  }
}
