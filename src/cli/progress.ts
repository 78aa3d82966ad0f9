// How far a batch is: a line that is redrawn on a terminal, and a plain one now and then elsewhere.
import { total } from '../core/collections.js';
import type { FrameCount } from './compute/messages.js';
import { isTerminal, say, showStatus } from './terminal.js';

const [REDRAW_MS, LINE_MS] = [100, 5000];
const BAR_WIDTH = 20;

/** As `m:ss` or `h:mm:ss`. */
export function showDuration(seconds: number): string {
  const whole = Math.ceil(seconds);
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  const padded = (value: number): string => `${value}`.padStart(2, '0');
  return `${hours > 0 ? `${hours}:${padded(minutes)}` : minutes}:${padded(whole % 60)}`;
}

const showRate = (rate: number): string => rate.toFixed(rate < 1 ? 2 : rate < 100 ? 1 : 0);

interface Weighed {
  readonly bytes: number;
}

/** A file counts by its size, which foretells its time better than their number does. */
export class Progress {
  readonly #start = performance.now();
  readonly #whole: { readonly files: number; readonly bytes: number };
  readonly #ended = { files: 0, bytes: 0 };
  readonly #videos = new Map<Weighed, FrameCount>();
  readonly #timer: NodeJS.Timeout;

  constructor(files: readonly Weighed[]) {
    this.#whole = { files: files.length, bytes: total(files.map(({ bytes }) => bytes + 1)) };
    const redraw = (): void => showStatus(`${this.#bar()} ${this.toString()}`);
    this.#timer = isTerminal() ? setInterval(redraw, REDRAW_MS) : setInterval(() => say(this.toString()), LINE_MS);
    if (isTerminal() && files.length > 0) redraw();
  }

  advance(video: Weighed, count: FrameCount): void {
    this.#videos.set(video, count);
  }

  end(file: Weighed): void {
    this.#ended.files++;
    this.#ended.bytes += file.bytes + 1;
    this.#videos.delete(file);
  }

  stop(): void {
    clearInterval(this.#timer);
    showStatus('');
  }

  toString(): string {
    const [seconds, share] = [(performance.now() - this.#start) / 1000, this.#share()];
    const fps = total([...this.#videos.values()].map(({ fps }) => fps));
    const count = `${this.#ended.files} of ${this.#whole.files} files`;
    if (share === 0 && fps === 0) return count;
    const rate = fps > 0 ? `${showRate(fps)} frames/s` : `${showRate(this.#ended.files / seconds)} files/s`;
    return `${count}, ${rate}${share > 0 ? `, ${showDuration((seconds * (1 - share)) / share)} left` : ''}`;
  }

  #share(): number {
    const begun = [...this.#videos].map(([{ bytes }, { done, all }]) => (all ? bytes * Math.min(done / all, 1) : 0));
    return (this.#ended.bytes + total(begun)) / this.#whole.bytes;
  }

  #bar(): string {
    return '█'.repeat(Math.round(BAR_WIDTH * this.#share())).padEnd(BAR_WIDTH, '░');
  }
}
