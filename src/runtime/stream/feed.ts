// Reads a stream's sources in step, ahead of the work, into a bounded queue.
import { show } from '../../core/check.js';
import { cached } from '../../core/collections.js';
import { FuseError, messageOf } from '../../core/errors.js';
import { isCollection, isSource, SourceReader } from '../../core/sources.js';
import { Changes, nextTurn } from '../../core/task.js';
import { DEFAULT_FPS, lenders, timestampOf } from '../../core/video.js';
import type { InputPort } from '../../graph/graph.js';
import { STREAM_POSITION, type Align, type SourceFrame } from '../../graph/position.js';
import { Holder } from './holding.js';
import type { Meter } from './stats.js';
import type { FramePosition } from './types.js';

/** One frame of every source. */
export interface Item extends FramePosition {
  readonly arrival: number;
  readonly held: readonly SourceFrame[];
}

function release({ held }: Pick<Item, 'held'>): void {
  for (const each of held) each.release();
}

function failureOf(name: string, cause: unknown): FuseError {
  return cause instanceof FuseError
    ? cause
    : new FuseError('source_failed', `input ${show(name)} failed: ${messageOf(cause)}`, { cause });
}

interface Settings {
  readonly queue: number;
  readonly drops: boolean;
  readonly align: Align | undefined;
  readonly meter: Meter;
}

export class Feed {
  readonly #given: Readonly<Record<string, unknown>>;
  readonly #settings: Settings;
  /** One source may feed several inputs. */
  readonly #sources = new Map<unknown, { readonly holder: Holder; readonly names: string[]; count: number }>();
  readonly #readers: SourceReader[] = [];
  readonly #items: Item[] = [];
  readonly #changes = new Changes();
  /** The sources have ended, or were stopped. */
  #isOver = false;
  #isDiscarding = false;
  #taken: Item | undefined;
  #pumped: Promise<void> | undefined;
  #failure: FuseError | undefined;
  #stopped: Promise<unknown> | undefined;

  constructor(ports: readonly InputPort[], given: Readonly<Record<string, unknown>>, settings: Settings) {
    this.#given = given;
    this.#settings = settings;
    for (const { name, kind } of ports) {
      const value = given[name];
      if (isSource(value) || ((kind === 'image' || kind === 'frame') && isCollection(value)))
        cached(this.#sources, value, () => ({
          holder: new Holder(`input ${show(name)}`, kind),
          names: [],
          count: 0,
        })).names.push(name);
    }
  }

  start(): void {
    this.#pumped = this.#pump()
      .catch((error: unknown) => {
        this.#failure ??= error as FuseError;
      })
      .finally(() => {
        void this.#stopSources();
      });
  }

  /** The oldest frame; nothing at the end. A failure comes after the frames before it. It is held until `releaseTaken` or `stop`. */
  async take(): Promise<Item | undefined> {
    await this.#changes.until(() => this.#items.length > 0 || this.#isOver);
    const item = (this.#taken = this.#items.shift());
    this.#changes.notify();
    if (!item && this.#failure) throw this.#failure;
    return item;
  }

  /** All inputs of one run. Functions are read now. */
  async inputsOf(item: Item): Promise<Record<string, unknown>> {
    const inputs: Record<string, unknown> = { ...this.#given, [STREAM_POSITION]: item };
    for (const { names, value } of item.held) for (const name of names) inputs[name] = value;
    for (const [name, value] of Object.entries(this.#given)) {
      try {
        if (typeof value === 'function') inputs[name] = await (value as () => unknown)();
      } catch (cause) {
        throw failureOf(name, cause);
      }
    }
    return inputs;
  }

  releaseTaken(): void {
    if (this.#taken) release(this.#taken);
    this.#taken = undefined;
  }

  /** When it resolves, every frame has been released. */
  async stop(): Promise<void> {
    this.releaseTaken();
    this.#items.splice(0).forEach(release);
    this.#isDiscarding = true;
    await Promise.all([this.#stopSources(), this.#pumped]);
  }

  #stopSources(): Promise<unknown> {
    this.#isOver = true;
    this.#changes.notify();
    return (this.#stopped ??= Promise.all(this.#readers.map((reader) => reader.stop())));
  }

  async #pump(): Promise<void> {
    const { queue, meter } = this.#settings;
    // Without a source, frames are made on demand.
    const drops = this.#settings.drops && this.#sources.size > 0;
    for (const [source, { names }] of this.#sources) {
      try {
        this.#readers.push(new SourceReader(lenders.get(source as object) ?? source));
      } catch (cause) {
        throw failureOf(names[0], cause);
      }
    }
    for (let index = 0; ; index++) {
      await this.#changes.until(() => drops || this.#items.length < queue || this.#isOver);
      const item = this.#isOver ? undefined : await this.#read(index);
      if (!item) return;
      if (this.#isDiscarding) {
        release(item);
        return;
      }
      meter.framesIn++;
      if (this.#items.push(item) > queue) {
        release(this.#items.shift() as Item);
        meter.framesDropped++;
      }
      this.#changes.notify();
      // A source that is always ready would otherwise leave the work no turn.
      if (drops && this.#items.length === queue) await nextTurn();
    }
  }

  /** The first source that ends or fails stops the others. */
  async #read(index: number): Promise<Item | undefined> {
    const readers = [...this.#sources.values()].map((source, at) => async () => {
      const { holder, names } = source;
      const frame = await this.#readers[at]
        .next((value) => ({ ...holder.hold(value), timestamp: timestampOf(value), index: source.count++, names }))
        .catch((cause: unknown) => void (this.#failure ??= failureOf(names[0], cause)));
      if (!frame) void this.#stopSources();
      return frame;
    });
    const { align, meter } = this.#settings;
    const frames = await (align?.(readers, meter) ?? Promise.all(readers.map((read) => read())));
    const held = frames.filter((frame) => frame !== undefined);
    if (held.length < frames.length) {
      release({ held });
      return undefined;
    }
    const timestamp =
      held.find((frame) => frame.timestamp !== undefined)?.timestamp ?? Math.round((index * 1e6) / DEFAULT_FPS);
    return { index: held.at(0)?.index ?? index, timestamp, arrival: performance.now(), held };
  }
}
