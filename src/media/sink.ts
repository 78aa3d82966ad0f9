// What all sinks share: taking pictures from frames or from a stream's results, and stopping whatever gives them.
import { invalid, isObject, plural, show } from '../core/check.js';
import { FuseError, messageOf } from '../core/errors.js';
import type { YuvFrameLike } from '../core/frame.js';
import type { MatLike } from '../core/mat.js';
import { isCollection, isSource, SourceReader, type Source } from '../core/sources.js';
import {
  abortError,
  checkSignal,
  closeFrame,
  DEFAULT_FPS,
  DRAW_INTO,
  LAGGING,
  timestampOf,
  type Drawing,
} from '../core/video.js';

/** What a sink takes: a stream's results, or any source or list of pictures. */
export type Frames<Picture = MatLike | YuvFrameLike> =
  Source<Picture | { readonly outputs: object }> | Iterable<Picture>;

/** The options of every sink. */
export interface SinkOptions {
  /** Which output of a stream to take. Default: its only image or frame. */
  readonly output?: string;
  /** Stops the sink and its source, with the code `aborted`. */
  readonly signal?: AbortSignal;
}

export const SINK_OPTIONS = ['output', 'signal'];

export interface Picture {
  readonly image: object;
  readonly timestamp: number;
}

export class Pictures {
  readonly #sink: string;
  readonly #frames: object;
  readonly #reader: SourceReader;
  readonly #output: string | undefined;
  readonly #signal: AbortSignal | undefined;
  #count = 0;
  #current: unknown;
  #stopped: Promise<void> | undefined;

  constructor(sink: string, frames: unknown, { output, signal }: Record<string, unknown>) {
    if (!isSource(frames) && !isCollection(frames))
      throw invalid(`${sink}: frames`, 'a stream, or a source or list of frames', frames);
    if (output !== undefined && typeof output !== 'string')
      throw invalid(`${sink}: output`, 'the name of an output', output);
    this.#sink = sink;
    this.#frames = frames as object;
    this.#output = output;
    this.#signal = checkSignal(signal);
    this.#reader = new SourceReader(frames);
    this.#signal?.addEventListener('abort', this.stop);
  }

  /** Has a stream draw to the canvas, which then is each picture. On WebGL that saves the read-back. Without a canvas, pictures are on loan until the next. */
  prefer(canvas?: object): void {
    (this.#frames as Partial<Drawing>)[DRAW_INTO]?.(this.#output, canvas);
  }

  /** Nothing at the end. The previous picture is closed. */
  async next(): Promise<Picture | undefined> {
    for (;;) {
      this.checkSignal();
      this.#release();
      const taken = await this.#reader
        .next((frame) => ({ frame: (this.#current = frame) }))
        .catch((cause: unknown) => {
          if (cause instanceof FuseError) throw cause;
          throw new FuseError('source_failed', `${this.#sink}: the frames failed: ${messageOf(cause)}`, { cause });
        });
      this.checkSignal();
      if (!taken) return undefined;
      const timestamp = timestampOf(taken.frame) ?? Math.round((this.#count * 1e6) / DEFAULT_FPS);
      this.#count++;
      const image = this.#imageOf(taken.frame);
      if (image) return { image, timestamp };
    }
  }

  checkSignal(): void {
    if (this.#signal?.aborted) throw abortError(this.#sink, this.#signal);
  }

  /** Stops the source, and makes a `next` that waits end. */
  readonly stop = (): void => void (this.#stopped ??= this.#reader.stop());

  async close(): Promise<void> {
    this.#signal?.removeEventListener('abort', this.stop);
    this.#release();
    this.stop();
    await this.#stopped;
  }

  #release(): void {
    closeFrame(this.#current);
    this.#current = undefined;
  }

  /** Nothing while a slow branch has no new result. */
  #imageOf(frame: unknown): object | undefined {
    if (!isObject(frame)) throw invalid(`${this.#sink}: a frame`, 'an image', frame);
    if (!isObject(frame.outputs)) return frame;
    const { outputs } = frame;
    const names = Object.keys(outputs).filter(
      (name) =>
        isObject(outputs[name]) &&
        'width' in outputs[name] &&
        ('data' in outputs[name] || 'getContext' in outputs[name]),
    );
    const output = this.#output ?? (names.length === 1 ? names[0] : undefined);
    if (output !== undefined && names.includes(output)) return outputs[output] as object;
    const lagging = (this.#frames as Partial<Drawing>)[LAGGING] ?? [];
    if (output === undefined ? names.length === 0 && lagging.length > 0 : lagging.includes(output)) return undefined;
    const known = `the stream has ${plural(names.length, 'image')}${names.length > 0 ? `: ${names.map((name) => show(name)).join(', ')}` : ''}`;
    if (output === undefined)
      throw new FuseError('invalid_argument', `${this.#sink}: ${known}; the output option must name one`);
    throw new FuseError('unknown_output', `${this.#sink}: there is no image output ${show(output)}; ${known}`);
  }
}
