// Puts the files of a batch on the queue, and follows them.
//
// A job's id stands for its results, so a submitter that is started again joins the jobs that are still there, and no two
// jobs write the same file. A job leaves Redis as it ends: what is done is known from the receipts in the output folder.
import { renameSync, writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Queue, QueueEvents } from 'bullmq';
import { FuseError } from '../../core/errors.js';
import type { FrameCount, OnFrames } from '../compute/messages.js';
import { digestOf } from '../digest.js';
import type { Executor } from '../executor.js';
import { graphPathOf, OutFolder, resultsOf } from '../files/out-folder.js';
import type { Batch, Item } from '../files/task.js';
import type { Ports } from '../pipeline/ports.js';
import type { QueueOptions } from '../run-options.js';
import { complain, say } from '../terminal.js';
import { connect, QUEUE_NAME, type Connection } from './connection.js';
import { answerTo, jobOf, type JobData } from './job.js';

/** The most jobs of one batch that are in Redis at a time. */
const WINDOW = 10_000;
/** The jobs that are added, looked up or removed in one go. */
const PAGE = 200;
/** The jobs that an audit looks up if all is well. */
const SAMPLE = 8;
const FIRST_BACKOFF_MS = 1000;
const AUDIT_MS = 1000;
/** How long a server that may be away is waited for at the end. */
const PARTING_MS = 5000;

/** Refusals that no waiting mends. */
const LASTING = /NOPERM|WRONGTYPE|CROSSSLOT|MOVED|ACL failure|can't (run|access)|unknown command|Redis version/;

interface Pending {
  readonly id: string;
  readonly item: Item;
  readonly data: JobData;
  readonly onFrames: OnFrames;
  readonly resolve: () => void;
  readonly reject: (error: Error) => void;
  /** `'lost'` if Redis lacked it at the last look, and no event has said why. */
  state: 'unsent' | 'sent' | 'lost';
  /** Whether an earlier submitter's job was in its place. That one's failure may have had a cause that is gone. */
  isAdopted: boolean;
}

interface Submission extends QueueOptions {
  readonly batch: Batch;
  readonly ports: Ports;
  /** The digest of the saved graph. */
  readonly graph: string;
  readonly quiet: boolean;
}

class Submitter implements Executor {
  readonly capacity = WINDOW;
  readonly #connection: Connection;
  readonly #submission: Submission;
  readonly #queue: Queue<JobData>;
  readonly #events: QueueEvents;
  /** The oldest first, which is the order in which workers take them. */
  readonly #pending = new Map<string, Pending>();
  readonly #unsent: Pending[] = [];
  #sending: Promise<void> | undefined;
  #isClosed = false;
  /** Whether a job has ended since the last audit. */
  #hasHeard = false;
  #isUnattended = false;

  constructor(connection: Connection, submission: Submission) {
    const { bullmq, client, onError } = connection;
    this.#connection = connection;
    this.#submission = submission;
    this.#queue = new bullmq.Queue<JobData>(QUEUE_NAME, { connection: client }).on('error', onError);
    this.#events = new bullmq.QueueEvents(QUEUE_NAME, { connection: client })
      .on('error', onError)
      .on('completed', ({ jobId, returnvalue }) => this.#onEnd(jobId, returnvalue))
      .on('failed', ({ jobId, failedReason }) => this.#onEnd(jobId, new Error(failedReason)))
      .on('duplicated', ({ jobId }) => void this.#adopt(jobId).catch(onError))
      .on('progress', ({ jobId, data }) => this.#pending.get(jobId)?.onFrames(data as FrameCount));
    void this.#keepAuditing();
  }

  perform(item: Item, onFrames: OnFrames): Promise<void> {
    const { graph, batch, root } = this.#submission;
    return new Promise((resolve, reject) => {
      if (this.#isClosed) throw new FuseError('aborted', 'it was stopped');
      const data = jobOf(graph, { batch, item }, root);
      const id = `file-${digestOf(data.batch.out, item.name)}`;
      this.#send({ id, item, data, onFrames, resolve, reject, state: 'unsent', isAdopted: false });
    });
  }

  /** Takes back the jobs that no worker has. */
  async close(): Promise<void> {
    this.#isClosed = true;
    const left = [...this.#pending.values()];
    this.#pending.clear();
    this.#unsent.length = 0;
    for (const { reject } of left) reject(new FuseError('aborted', 'it was stopped'));
    const isInTime = (work: Promise<unknown>): Promise<boolean> =>
      Promise.race([work.then(() => true), sleep(PARTING_MS, false)]).catch(() => false);
    let isAnswering = await isInTime(Promise.resolve(this.#sending));
    for (let at = 0; isAnswering && at < left.length; at += PAGE)
      isAnswering = await isInTime(Promise.all(left.slice(at, at + PAGE).map(({ id }) => this.#queue.remove(id))));
    if (!isAnswering && left.length > 0) complain('fusecv: Redis does not answer, so the jobs stay on the queue');
  }

  #send(job: Pending): void {
    Object.assign(job, { state: 'unsent', isAdopted: false });
    this.#pending.delete(job.id);
    this.#pending.set(job.id, job);
    this.#unsent.push(job);
    this.#sending ??= this.#sendAll();
  }

  async #sendAll(): Promise<void> {
    await this.#events.waitUntilReady().catch(this.#connection.onError);
    const backoff = { type: 'exponential', delay: FIRST_BACKOFF_MS };
    const opts = { attempts: this.#submission.attempts, backoff, removeOnComplete: true, removeOnFail: true };
    while (this.#unsent.length > 0) {
      const page = this.#unsent.splice(0, PAGE);
      await this.#queue
        .addBulk(page.map(({ id, data }) => ({ name: 'file', data, opts: { ...opts, jobId: id } })))
        .catch((error: unknown) => this.#onRefusal(page, error));
      for (const job of page) if (!this.#unsent.includes(job)) job.state = 'sent';
    }
    this.#sending = undefined;
  }

  /** What Redis refuses only for now, as while it loads or is full, is missed by an audit and sent again. */
  #onRefusal(page: readonly Pending[], error: unknown): void {
    const reason = this.#connection.reasonOf(error);
    if (!LASTING.test(reason)) this.#connection.onError(error);
    else for (const job of page) this.#settle(job, new FuseError('io', `Redis refuses the job: ${reason}`));
  }

  #settle(job: Pending, failure?: Error): void {
    this.#pending.delete(job.id);
    if (failure) job.reject(failure);
    else job.resolve();
  }

  #onEnd(id: string, outcome: unknown): void {
    this.#hasHeard = true;
    const job = this.#pending.get(id);
    if (!job || this.#unsent.includes(job)) return;
    if (outcome === answerTo(job.data)) this.#settle(job);
    else if (outcome instanceof Error && !job.isAdopted) this.#settle(job, outcome);
    else this.#send(job);
  }

  async #adopt(id: string): Promise<void> {
    const job = this.#pending.get(id);
    if (!job) return;
    job.isAdopted = true;
    const earlier = await this.#queue.getJob(id);
    // It may have ended meanwhile, and then its answer tells.
    if (earlier && JSON.stringify(earlier.data) !== JSON.stringify(job.data))
      await earlier.updateData(job.data).catch(() => undefined);
  }

  async #keepAuditing(): Promise<void> {
    while (!this.#isClosed) {
      await sleep(AUDIT_MS);
      await this.#audit().catch(this.#connection.onError);
    }
  }

  /** Events can be missed, and a server without persistence forgets its jobs. Either shows first in the oldest. */
  async #audit(): Promise<void> {
    const sent = [...this.#pending.values()].filter(({ state }) => state !== 'unsent');
    for (let at = 0, isAmiss = true; isAmiss && at < sent.length;) {
      const page = sent.slice(at, (at += at === 0 ? SAMPLE : PAGE));
      const found = await Promise.all(page.map(({ id }) => this.#queue.getJob(id)));
      const missing = page.filter((job, index) => !found[index] && this.#pending.get(job.id) === job);
      for (const job of missing) this.#onMissing(job);
      isAmiss = missing.length > 0;
    }
    const isSilent = sent.length > 0 && !this.#hasHeard;
    this.#hasHeard = false;
    const isUnattended = isSilent && (await this.#queue.getWorkersCount().catch(() => 1)) === 0;
    if (isUnattended && !this.#isUnattended && !this.#submission.quiet)
      say(`Waiting for a worker: fusecv worker --queue ${this.#submission.address.shown} --root FOLDER`);
    this.#isUnattended = isUnattended;
  }

  /** Its event gets the time until the next audit. */
  #onMissing(job: Pending): void {
    const { batch, ports } = this.#submission;
    if (job.state === 'sent') job.state = 'lost';
    else if (job.state === 'unsent') return;
    else if (new OutFolder(batch.out).isDone(job.item, resultsOf(ports, job.item.name), batch.force)) this.#settle(job);
    else this.#send(job);
  }
}

/** Workers read the graph from the output folder, so a job's size does not depend on its images and tables. */
function publish(out: string, saved: string): string {
  const [folder, digest] = [new OutFolder(out), digestOf(saved)];
  const draft = folder.draftFor(digest);
  writeFileSync(draft, saved);
  renameSync(draft, folder.prepare(graphPathOf(digest)));
  return digest;
}

/** Connects, and gives the function that starts a batch. */
export async function connectSubmitter(
  options: QueueOptions,
  quiet: boolean,
  signal: AbortSignal,
): Promise<(batch: Batch, ports: Ports, saved: string) => Executor> {
  const connection = await connect(options.address, signal);
  return (batch, ports, saved) =>
    new Submitter(connection, { ...options, batch, ports, graph: publish(batch.out, saved), quiet });
}
