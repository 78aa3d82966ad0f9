// The processes that decode, compute and encode. With one for each core, codecs and ops in JavaScript use all cores too, a
// crash costs one file, and the command's own process stays free for signals, progress and a queue's locks.
import { fork, type ChildProcess } from 'node:child_process';
import { totalmem } from 'node:os';
import { FuseError, messageOf } from '../../core/errors.js';
import { SERVE, type OnFrames, type Reply, type Request, type Service } from './messages.js';

/** The images that one process has at a time, so that it computes one while the other is read or written. */
export const SLOTS = 2;

/** The memory that the machine must have for each process. */
const PROCESS_BYTES = 2 ** 29;

/** How long a process may take to remove its drafts. One that is caught in a loop never would. */
const GRACE_MS = 2000;

/** glibc then uses the memory of one image for the next, and spreads it over few arenas. That is quicker, and takes less. */
const ALLOCATOR = { MALLOC_ARENA_MAX: '2', MALLOC_MMAP_THRESHOLD_: `${2 ** 25}`, MALLOC_TRIM_THRESHOLD_: `${2 ** 28}` };

interface Call extends Omit<Request, 'id'> {
  readonly slots: number;
  readonly onFrames: OnFrames | undefined;
  readonly resolve: (result: never) => void;
  readonly reject: (error: Error) => void;
}

interface Member {
  readonly child: ChildProcess;
  readonly calls: Map<number, Call>;
  readonly ended: Promise<void>;
}

const loadOf = ({ calls }: Member): number => [...calls.values()].reduce((sum, { slots }) => sum + slots, 0);

const stopped = (): FuseError => new FuseError('aborted', 'it was stopped');

export class ProcessPool {
  /** The most processes. They start as they are needed. */
  readonly size: number;
  readonly #members = new Set<Member>();
  readonly #waiting: Call[] = [];
  #lastId = 0;
  #isClosed = false;

  constructor(threads: number) {
    const memory = Math.min(totalmem(), process.constrainedMemory() || Infinity);
    this.size = Math.max(Math.min(threads, Math.floor(memory / PROCESS_BYTES)), 1);
  }

  /** A call that is `alone` has a process to itself. */
  call<Method extends keyof Service>(
    method: Method,
    argument: Parameters<Service[Method]>[0],
    { alone = true, onFrames }: { readonly alone?: boolean; readonly onFrames?: OnFrames } = {},
  ): Promise<Awaited<ReturnType<Service[Method]>>> {
    return new Promise((resolve, reject) => {
      if (this.#isClosed) throw stopped();
      this.#waiting.push({ method, argument, slots: alone ? SLOTS : 1, onFrames, resolve, reject });
      this.#dispatch();
    });
  }

  /** Starts the processes that so many calls will need. */
  warm(calls: number): void {
    while (!this.#isClosed && this.#members.size < Math.min(calls, this.size)) this.#start();
  }

  /** Stops all work, and waits until the processes have gone. */
  async close(): Promise<void> {
    this.#isClosed = true;
    for (const call of this.#waiting.splice(0)) call.reject(stopped());
    await Promise.all(
      [...this.#members].map(async ({ child, ended }) => {
        if (child.connected) child.disconnect();
        const timer = setTimeout(() => child.kill('SIGKILL'), GRACE_MS);
        await ended;
        clearTimeout(timer);
      }),
    );
  }

  #dispatch(): void {
    while (this.#waiting.length > 0) {
      const [call, members] = [this.#waiting[0], [...this.#members].filter(({ child }) => child.connected)];
      const member =
        members.find(({ calls }) => calls.size === 0) ??
        (this.#members.size < this.size ? this.#start() : members.find((each) => loadOf(each) + call.slots <= SLOTS));
      if (!member) return;
      const request: Request = { id: ++this.#lastId, method: call.method, argument: call.argument };
      member.calls.set(request.id, this.#waiting.shift() as Call);
      // If it cannot be sent, the process is ending, and that says more.
      if (member.child.connected) member.child.send(request, () => undefined);
    }
  }

  #start(): Member {
    const env = { ...ALLOCATOR, ...process.env, FUSECV_QUEUE_PASSWORD: undefined };
    const child = fork(process.argv[1], [SERVE], { env, stdio: ['ignore', 'inherit', 'inherit', 'ipc'] });
    const ended = new Promise<string>((resolve) => {
      child.on('exit', (code, signal) =>
        resolve(signal ? `was ended by ${signal}` : `exited with status ${code ?? 0}`),
      );
      child.on('error', (error) => resolve(`could not start: ${messageOf(error)}`));
    }).then((how) => this.#bury(member, how));
    const member: Member = { child, calls: new Map(), ended };
    // A module of the user's may send messages of its own.
    child.on('message', (reply: Reply | null) => this.#receive(member, reply ?? { id: 0 }));
    this.#members.add(member);
    return member;
  }

  #receive({ calls }: Member, { id, frames, failure, result }: Reply): void {
    const call = calls.get(id);
    if (frames) return call?.onFrames?.(frames);
    calls.delete(id);
    if (failure) call?.reject(new FuseError(failure.code, failure.message));
    else call?.resolve(result as never);
    this.#dispatch();
  }

  /** Files that shared the process are tried again, each alone, which shows the one that is to blame. */
  #bury(member: Member, how: string): void {
    this.#members.delete(member);
    for (const call of member.calls.values()) {
      if (this.#isClosed) call.reject(stopped());
      else if (call.slots < SLOTS) this.#waiting.unshift({ ...call, slots: SLOTS });
      else call.reject(new FuseError('worker_lost', `the process that worked on it ${how} before it had finished`));
    }
    this.#dispatch();
  }
}
