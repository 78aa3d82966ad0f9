// Keeps the sandbox running the editor's code on the source's frames.
import { byId, showPrompt, showSliders } from './panels.js';
import { Results } from './results.js';
import { Sandbox, STOPPED } from './sandbox/sandbox.js';
import { grab } from './sources.js';

/** The reference is an interpreter, so it gets a small frame. */
const LONGEST_SIDE = { reference: 160, check: 96, other: 1920 };
/** A still is run again after each change, for a time that is not the first run's, until either of these is spent. */
const OF_A_STILL = { runs: 24, milliseconds: 400 };
/** A program that has not answered for this long may never. */
const PATIENCE_MS = 3000;

export class Session {
  #sandbox = new Sandbox({});
  #checker = new Sandbox({ isForWebGpu: true });
  #results = new Results(() => this.wake());
  #source;
  /** `{ code, values }`, and its `sliders` once it has loaded. */
  #program;
  #left = { runs: 0, milliseconds: 0 };
  #isInputOld = false;
  #hasOfferedStop = false;
  #hasStrayed = false;
  #resume;
  #onError;
  #onMove;
  #onStop;

  /** `onError` also gets nothing, once a frame has gone well. `onMove` is for the sliders. */
  constructor({ onError, onMove, onStop }) {
    [this.#onError, this.#onMove, this.#onStop] = [onError, onMove, onStop];
    setInterval(() => this.#watch(), 250);
    this.#loop();
  }

  set source(source) {
    this.#source?.close();
    this.#source = source;
    this.wake();
  }

  /** `values` has the sliders that were moved, each with the value that the code gave it then. It is changed in place. */
  start(code, values) {
    this.#program = { code, values };
    this.#checker.stop();
    this.wake();
  }

  /** Nothing of the last program is left, in the sandbox or on the page. */
  stop() {
    this.#program = undefined;
    this.#sandbox.stop();
    this.#checker.stop();
    this.#results.clear();
    this.#hasOfferedStop = false;
    showSliders([]);
    showPrompt();
  }

  wake() {
    this.#left = { ...OF_A_STILL };
    this.#isInputOld = true;
    this.#resume?.();
  }

  /** Resolves with what was checked, or with no text if another program came first. */
  async check() {
    if (!this.#program?.sliders || !this.#source) throw new Error('There is no pipeline to check.');
    const frame = grab(this.#source, new OffscreenCanvas(1, 1), LONGEST_SIDE.check);
    const request = { frame, values: valuesOf(this.#program) };
    try {
      await this.#checker.call('load', this.#program.code);
      return await this.#checker.call('check', request);
    } catch (error) {
      if (error === STOPPED) return '';
      throw error;
    } finally {
      this.#checker.stop();
    }
  }

  /** Newer code ends a program that hangs. Otherwise that is the visitor's choice. */
  #watch() {
    if (this.#sandbox.waited > PATIENCE_MS && !this.#program?.isStarted) this.#sandbox.stop();
    const isLate = this.#sandbox.waited > PATIENCE_MS;
    if (isLate === this.#hasOfferedStop) return;
    this.#hasOfferedStop = isLate;
    if (isLate) showPrompt('The program is still running.', 'Stop', this.#onStop);
    else showPrompt();
  }

  #strayed(error) {
    this.#hasStrayed = true;
    this.#onError(error);
  }

  async #loop() {
    for (;;) {
      await new Promise(requestAnimationFrame);
      const [program, left] = [this.#program, this.#left];
      try {
        await this.#step(program);
      } catch (error) {
        if (program !== this.#program || error === STOPPED) continue;
        left.runs = 0;
        this.#onError(error);
      }
    }
  }

  async #step(program) {
    const backend = byId('backend').value;
    const isForWebGpu = backend === 'webgpu';
    // A timer that throws would go on doing so in the next program.
    const isSpoilt = this.#hasStrayed && !program?.isStarted;
    if (isSpoilt || isForWebGpu !== this.#sandbox.isForWebGpu) {
      this.#hasStrayed = false;
      this.#sandbox.stop();
      this.#sandbox = new Sandbox({ isForWebGpu, onStrayError: (error) => this.#strayed(error) });
      if (program) Object.assign(program, { isStarted: false, sliders: undefined });
    }
    if (program && !program.isStarted) return this.#load(program);
    const [source, left] = [this.#source, this.#left];
    const isDue = Boolean(program?.sliders) && left.runs > 0 && left.milliseconds > 0;
    // With nothing to draw, the page takes no more frames until something changes.
    if (!source || !(isDue || source.isMoving || this.#isInputOld))
      return new Promise((resolve) => (this.#resume = resolve));
    this.#isInputOld = false;
    const frame = grab(source, byId('input'), LONGEST_SIDE[backend] ?? LONGEST_SIDE.other);
    byId('input-caption').textContent = `${frame.width}x${frame.height} · ${source.caption}`;
    if (!isDue) return;
    const request = {
      frame,
      values: valuesOf(program),
      backend,
      fuse: byId('fuse').checked,
      shown: this.#results.shown,
    };
    const answer = await this.#sandbox.call('run', request, [frame.data.buffer]);
    if (program !== this.#program) return;
    if (!source.isMoving)
      Object.assign(left, { runs: left.runs - 1, milliseconds: left.milliseconds - answer.milliseconds });
    this.#results.show(answer);
    if (left.runs >= OF_A_STILL.runs - 1 && !this.#hasStrayed) this.#onError();
  }

  async #load(program) {
    program.isStarted = true;
    const { sliders, images } = await this.#sandbox.call('load', program.code);
    if (program !== this.#program) return;
    program.sliders = sliders;
    const values = valuesOf(program);
    showSliders(
      sliders.map((slider) => ({ ...slider, value: values[slider.name] })),
      (name, value) => {
        program.values[name] = { value, from: sliders.find((slider) => slider.name === name).value };
        this.#onMove();
        this.wake();
      },
    );
    this.#results.start(images);
  }
}

/** A slider stays where it was moved to, until the code gives it another value. */
function valuesOf({ sliders, values }) {
  const valueOf = ({ name, value }) =>
    values[name]?.from === value && Number.isFinite(values[name].value) ? values[name].value : value;
  return Object.fromEntries(sliders.map((slider) => [slider.name, valueOf(slider)]));
}
