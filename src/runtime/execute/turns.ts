// Shares the thread with the event loop. All runs draw on one slice of time, and wait for a turn when it is spent.
import { nextTurn, now, type Pace, type Pause } from '../../core/task.js';

const SLICE_MS = 10;

/** A run that has started holds memory, so only this many take turns with each other. */
const MOST_STARTED = 3;

interface Waiter {
  readonly resume: () => void;
  readonly hasStarted: boolean;
}

/** Since the last turn that was taken here. */
let spent = 0;
let deadline = Infinity;
const waiters: Waiter[] = [];
const announcements: (() => void)[] = [];
let isScheduled = false;
let isServing = false;

/** What a run yields when its slice is over. */
export const TURN: Pause = nextTurn;

export const bySlice: Pace = () => (now() >= deadline ? TURN : undefined);

/** Whether new work has to wait, for the event loop or for others who have. */
export const isTurnDue = (): boolean => spent >= SLICE_MS || (waiters.length > 0 && !isServing);

/** Does a stretch of work. It gets a whole slice, since a pause costs a copy of the inputs. */
export function timed<T>(work: () => T): T {
  const start = now();
  const outer = deadline;
  deadline = start + SLICE_MS;
  try {
    return work();
  } finally {
    deadline = outer;
    spent += now() - start;
    // Asked for early, a turn that the caller takes anyway counts, and nobody has to wait for one.
    if (spent >= SLICE_MS / 4) schedule();
  }
}

export function afterTurn(resume: () => void, hasStarted: boolean): void {
  waiters.push({ resume, hasStarted });
  schedule();
}

/** Tells of a result after the turn, if one is due. A caller who awaits one run after another then never has to queue. */
export function announce(tell: () => void): void {
  if (spent >= SLICE_MS) announcements.push(tell);
  else tell();
}

/** For a caller who cannot wait for the turn. */
export function announceNow(): void {
  for (const tell of announcements.splice(0)) tell();
}

function schedule(): void {
  if (isScheduled) return;
  isScheduled = true;
  void nextTurn().then(() => {
    [isScheduled, spent] = [false, 0];
    announceNow();
    serve();
  });
}

function serve(): void {
  isServing = true;
  for (let count = waiters.length; count > 0 && spent < SLICE_MS; count--) {
    const isCrowded = waiters.filter(({ hasStarted }) => hasStarted).length >= MOST_STARTED;
    const [{ resume }] = waiters.splice(isCrowded ? waiters.findIndex(({ hasStarted }) => hasStarted) : 0, 1);
    resume();
  }
  isServing = false;
  if (waiters.length > 0) schedule();
}
