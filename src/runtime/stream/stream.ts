// Takes frames from the feed through the runner to the consumer. Reading, computing and a GPU's read-back overlap.
import { checkInteger, checkOneOf, checkOptions, checkRecord, invalid, show } from '../../core/check.js';
import { FuseError } from '../../core/errors.js';
import { DONE } from '../../core/sources.js';
import { Changes, everyMs, nextTurn } from '../../core/task.js';
import { abortError, checkSignal, DRAW_INTO, LAGGING, type Drawing } from '../../core/video.js';
import { namedPorts, type Graph } from '../../graph/graph.js';
import type { SyncPolicy } from '../../graph/position.js';
import { COMPILE_OPTIONS, settle } from '../compile/options.js';
import { checkNames, required } from '../ports/inputs.js';
import type { Results } from '../ports/types.js';
import { Feed, type Item } from './feed.js';
import { branching, Runner } from './runner.js';
import { Meter } from './stats.js';
import type { GStream, StreamResult, StreamStats } from './types.js';

type Result = StreamResult<Results>;

/** A frame that has been started and not delivered. */
interface Slot {
  readonly arrival: number;
  outcome?: PromiseSettledResult<Result>;
}

/** While a GPU finishes one frame, the next is uploaded. */
const MOST_RUNNING = 2;
/** Timers, I/O and abort signals get a turn this often, even if no one ever has to wait. */
const TURN_MS = 1;

export class FrameStream implements GStream<Results>, Drawing {
  readonly [LAGGING]: readonly string[];
  readonly #meter = new Meter();
  readonly #feed: Feed;
  readonly #runner: Runner;
  readonly #signal: AbortSignal | undefined;
  readonly #mostRunning: number;
  readonly #slots: Slot[] = [];
  readonly #changes = new Changes();
  #into: Record<string, unknown> | undefined;
  #drawing: { output: string | undefined; canvas?: object } | undefined;
  #isStarted = false;
  #isAsked = false;
  /** No more frames will be started. */
  #ending: { error?: unknown } | undefined;
  #closed: Promise<void> | undefined;
  #turn: Promise<unknown> = Promise.resolve();

  constructor(graph: Graph, inputs: unknown, options: unknown) {
    const {
      queue = 2,
      drop = 'none',
      syncPolicy,
      signal,
      into,
      ...rest
    } = checkOptions(options, [...COMPILE_OPTIONS, 'queue', 'drop', 'syncPolicy', 'signal', 'into']);
    const given = { ...checkRecord('the inputs', inputs) };
    checkNames('unknown_input', 'input', given, graph.inputs);
    for (const { name } of namedPorts(graph.inputs)) required(given, name);
    const drops = checkOneOf('drop', drop, ['none', 'oldest']) === 'oldest';
    const align = (syncPolicy as Partial<SyncPolicy> | null | undefined)?.align;
    if (syncPolicy !== undefined && !align) throw invalid('syncPolicy', 'the result of dropToSync()', syncPolicy);
    this.#feed = new Feed(graph.inputs, given, {
      queue: checkInteger('queue', queue, 1),
      drops,
      align,
      meter: this.#meter,
    });
    this.#mostRunning = Math.min(queue as number, MOST_RUNNING);
    this.#signal = checkSignal(signal);
    const parts = [graph, settle(rest), (error: unknown) => this.#cutShort(error)] as const;
    this.#runner = (this.#mostRunning > 1 ? branching.lookAhead?.(...parts) : undefined) ?? new Runner(...parts);
    this.#into = into === undefined ? undefined : { ...checkRecord('into', into) };
    checkNames('unknown_output', 'output', this.#into ?? {}, graph.outputs);
    this[LAGGING] = graph.outputs.map(({ name }) => name).filter((name) => !this.#runner.steadyOutputs.includes(name));
    const slow = Object.keys(this.#into ?? {}).find((name) => this[LAGGING].includes(name));
    if (slow !== undefined)
      throw new FuseError('invalid_argument', `into ${show(slow)}: an output after desync cannot be filled`);
  }

  get stats(): StreamStats {
    return this.#meter.stats;
  }

  [Symbol.asyncIterator](): this {
    return this;
  }

  next(): Promise<IteratorResult<Result>> {
    const deliver = (): Promise<IteratorResult<Result>> => this.#deliver();
    return (this.#turn = this.#turn.then(deliver, deliver));
  }

  async return(): Promise<IteratorResult<Result>> {
    this.#ending = {};
    this.#slots.length = 0;
    await this.#close();
    return DONE;
  }

  [DRAW_INTO](output: string | undefined, canvas?: object): void {
    if (!this.#isStarted) this.#drawing = { output, canvas };
  }

  async #deliver(): Promise<IteratorResult<Result>> {
    if (!this.#isStarted && !this.#ending) this.#start();
    this.#isAsked = true;
    this.#changes.notify();
    await this.#changes.until(() =>
      this.#slots.length > 0 ? this.#slots[0].outcome !== undefined : this.#ending !== undefined,
    );
    this.#isAsked = false;
    const slot = this.#slots.shift();
    if (slot?.outcome?.status === 'fulfilled') {
      this.#meter.noteDelivery(slot.arrival);
      this.#changes.notify();
      return { done: false, value: slot.outcome.value };
    }
    const ending = slot ? { error: slot.outcome?.reason as unknown } : this.#ending;
    await this.return();
    if (ending && 'error' in ending) throw ending.error;
    return DONE;
  }

  #start(): void {
    this.#isStarted = true;
    this.#signal?.addEventListener('abort', this.#abort);
    this.#feed.start();
    if (this.#signal?.aborted) this.#abort();
    this.#work().then(
      () => {
        this.#end({});
      },
      (error: unknown) => {
        this.#end({ error });
      },
    );
  }

  async #work(): Promise<void> {
    const pace = everyMs(TURN_MS);
    try {
      for (;;) {
        if (!this.#runner.looksAhead) await this.#room();
        const item = this.#ending ? undefined : await this.#feed.take();
        if (!item) return;
        await this.#launch(item);
        this.#feed.releaseTaken();
        await (this.#runner.hasBranches ? nextTurn() : pace()?.());
      }
    } finally {
      // It may have compiled after the stream was closed.
      if (this.#closed) this.#runner.dispose();
    }
  }

  #room(): Promise<void> {
    return this.#changes.until(() => this.#ending !== undefined || this.#hasRoom());
  }

  /** A result that waits for the consumer is backpressure. Targets are the consumer's until it asks again. */
  #hasRoom(): boolean {
    if (this.#into ?? this.#drawing) return this.#isAsked && this.#slots.length === 0;
    return this.#slots.length < this.#mostRunning && this.#slots.every(({ outcome }) => !outcome);
  }

  async #launch(item: Item): Promise<void> {
    const inputs = await this.#feed.inputsOf(item);
    const isOver = (): boolean => this.#ending !== undefined;
    if (!isOver()) await this.#runner.prepare(inputs);
    if (this.#runner.looksAhead) await this.#room();
    if (isOver()) return;
    const slot: Slot = { arrival: item.arrival };
    const settle = (outcome: Slot['outcome']): void => {
      slot.outcome = outcome;
      if (outcome?.status === 'rejected') this.#end({ error: outcome.reason });
      this.#changes.notify();
    };
    this.#slots.push(slot);
    this.#runner.run(item, inputs, this.#targets()).then(
      (value) => {
        settle({ status: 'fulfilled', value });
      },
      (reason: unknown) => {
        settle({ status: 'rejected', reason });
      },
    );
  }

  /** A sink's canvas is among them if it is clear which output it wants. Otherwise the sink says what is wrong. */
  #targets(): Results | undefined {
    if (!this.#drawing) return this.#into;
    const { output, canvas } = this.#drawing;
    const names = this.#runner.steadyImages.filter((name) => name === (output ?? name));
    return names.length === 1 ? { [names[0]]: canvas ?? this.#runner.outputMat(names[0]), ...this.#into } : this.#into;
  }

  /** The frames that have started are still delivered. */
  #end(ending: { error?: unknown }): void {
    this.#ending ??= ending;
    void this.#feed.stop();
    this.#changes.notify();
  }

  /** Only the frames that have finished are still delivered. */
  #cutShort(error: unknown): void {
    const running = this.#slots.findIndex(({ outcome }) => !outcome);
    if (running >= 0) this.#slots.length = running;
    if (!this.#closed) this.#ending = { error };
    void this.#close();
  }

  readonly #abort = (): void => {
    this.#cutShort(abortError('the stream', this.#signal as AbortSignal));
  };

  #close(): Promise<void> {
    this.#signal?.removeEventListener('abort', this.#abort);
    this.#runner.dispose();
    this.#changes.notify();
    return (this.#closed ??= this.#feed.stop());
  }
}
