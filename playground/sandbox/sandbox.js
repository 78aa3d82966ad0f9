// The page's end of the sandbox. Programs run in a worker, which a frame without an origin starts.

/** The worker inherits it, so nothing that a program sees can be sent anywhere. */
const POLICY = "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; worker-src blob: data:";

/** The real script is too long for a data: URL. */
const STARTER = 'onmessage = ({ data, ports: [port] }) => { onmessage = null; self.port = port; (0, eval)(data); }';

/** No program runs in the frame itself, where it could navigate, or hang the page. */
const FRAME = `<!doctype html><meta http-equiv="content-security-policy" content="${POLICY}"><script>
onmessage = ({ source, data: { script, starter, isForWebGpu }, ports: [port, failures] }) => {
  if (source !== parent) return;
  onmessage = null;
  const type = 'text/javascript';
  window.worker = new Worker(
    isForWebGpu ? 'data:' + type + ',' + encodeURIComponent(starter) : URL.createObjectURL(new Blob([starter], { type })),
  );
  worker.onerror = ({ message }) => failures.postMessage(message);
  worker.postMessage(script, [port]);
};
</script>`;

/** What the calls that were under way reject with, when the sandbox is stopped. */
export const STOPPED = new Error('The program was stopped.');

export class Sandbox {
  #frame;
  #port;
  #calls = new Map();
  #lastId = 0;
  #onStrayError;

  /**
   * In such a frame, Chromium gives WebGPU only to a worker from a data: URL, and shared memory only to one from a blob, so a
   * sandbox has WebGPU or threads. `onStrayError` gets what is thrown outside any call, such as in a program's timer.
   */
  constructor({ isForWebGpu, onStrayError = () => {} }) {
    this.isForWebGpu = isForWebGpu;
    this.#onStrayError = onStrayError;
  }

  /** How long the oldest call has gone without an answer, in milliseconds. */
  get waited() {
    const [oldest] = this.#calls.values();
    return oldest ? performance.now() - oldest.since : 0;
  }

  /** Calls a function of worker.js. The answer may be a program's forgery, so show it only as text or as pixels. */
  call(name, argument, transfer = []) {
    if (!this.#frame) this.#start();
    const id = ++this.#lastId;
    this.#port.postMessage({ id, name, argument }, transfer);
    return new Promise((resolve, reject) => this.#calls.set(id, { resolve, reject, since: performance.now() }));
  }

  /** Ends whatever runs. The next call gets a new sandbox. */
  stop(reason = STOPPED) {
    this.#frame?.remove();
    this.#port?.close();
    this.#frame = this.#port = undefined;
    for (const { reject } of this.#calls.values()) reject(reason);
    this.#calls.clear();
  }

  #start() {
    const [{ port1, port2 }, failures] = [new MessageChannel(), new MessageChannel()];
    const frame = Object.assign(document.createElement('iframe'), { hidden: true, title: 'Sandbox' });
    frame.setAttribute('sandbox', 'allow-scripts');
    // Threads need it.
    frame.setAttribute('allow', 'cross-origin-isolated *');
    frame.srcdoc = FRAME;
    const loaded = new Promise((resolve) => (frame.onload = resolve));
    const fail = (why) => frame === this.#frame && this.stop(new Error(`The sandbox cannot start: ${why}`));
    Promise.all([import('virtual:worker-script'), loaded]).then(
      ([{ default: script }]) =>
        frame.contentWindow?.postMessage({ script, starter: STARTER, isForWebGpu: this.isForWebGpu }, '*', [
          port2,
          failures.port2,
        ]),
      (error) => fail(error.message),
    );
    failures.port1.onmessage = ({ data }) => fail(data ?? 'this browser refuses its worker');
    port1.onmessage = ({ data }) => this.#settle(data ?? {});
    [this.#frame, this.#port] = [frame, port1];
    document.body.append(frame);
  }

  #settle({ id, result, error }) {
    const failure = error && Object.assign(new Error(String(error.message)), { line: Number(error.line) || undefined });
    const call = this.#calls.get(id);
    this.#calls.delete(id);
    if (failure) (call?.reject ?? this.#onStrayError)(failure);
    else call?.resolve(result);
  }
}
