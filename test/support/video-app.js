// Video files in a page or a worker. Each function returns plain data for the test to judge.
import { add, GComputation, GMat } from 'fusecv';
import { readVideo, writeVideo } from 'fusecv/browser';

const frame = new GMat('u8', 4);
const brighter = new GComputation({ frame }, { out: add(frame, [20, 20, 20, 0]) });
const failure = ({ name, code, message }) => ({ name, code, message });

/** The size, the time and the first pixel of each frame. */
export async function describe(url, { asBlob = true, ...options } = {}) {
  const frames = [];
  try {
    const video = readVideo(asBlob ? await (await fetch(url)).blob() : url);
    for await (const { timestamp, outputs } of brighter.stream({ frame: video }, options))
      frames.push({
        timestamp,
        size: [outputs.out.width, outputs.out.height],
        pixel: [...outputs.out.data.subarray(0, 3)],
      });
    return { frames, info: await video.info() };
  } catch (error) {
    return { frames, error: failure(error) };
  }
}

export async function transcode(url, options) {
  // The first use of a device reads the result of its self-test.
  await brighter.compile({ frame: { width: 1, height: 1 } }, { backend: 'webgl' });
  let readBacks = 0;
  const { readPixels } = WebGL2RenderingContext.prototype;
  WebGL2RenderingContext.prototype.readPixels = function (...args) {
    readBacks++;
    return readPixels.apply(this, args);
  };
  try {
    const file = await writeVideo(brighter.stream({ frame: readVideo(url) }, { backend: 'webgl' }), options);
    return { type: file.type, bytes: [...new Uint8Array(await file.arrayBuffer())], readBacks };
  } catch (error) {
    return { error: failure(error) };
  } finally {
    WebGL2RenderingContext.prototype.readPixels = readPixels;
  }
}

export function inWorker(name, ...args) {
  const worker = new Worker(import.meta.url, { type: 'module' });
  worker.postMessage([name, args]);
  return new Promise((resolve) => (worker.onmessage = ({ data }) => resolve(data))).finally(() => worker.terminate());
}

if (typeof document === 'undefined')
  onmessage = async ({ data: [name, args] }) => postMessage(await { describe, transcode }[name](...args));
