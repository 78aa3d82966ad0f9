// Reads and writes video files in a page. Each function returns plain data for the test to judge.
import { readVideo, writeVideo } from 'fusecv/browser';
import { rgbaOf } from './other-browsers.js';

export { behaveAs } from './other-browsers.js';

const SOURCES = {
  blob: (bytes) => new Blob([bytes]),
  view: (bytes) => new DataView(Uint8Array.of(0, ...bytes).buffer, 1),
  stream: (bytes) => new Blob([bytes]).stream(),
  async *parts(bytes) {
    for (let at = 0; at < bytes.length; at += 999) yield new Blob([bytes.subarray(at, at + 999)]);
  },
  async *failing(bytes) {
    yield bytes.subarray(0, bytes.length >> 1);
    throw new Error('the line dropped');
  },
};

const bytesAt = async (url) => new Uint8Array(await (await fetch(url)).arrayBuffer());

/** The time, the size and the first pixel of each frame. */
export async function read(url, { source = 'blob', ...options } = {}) {
  const frames = [];
  try {
    const video = readVideo(source === 'url' ? url : SOURCES[source](await bytesAt(url)), options);
    for await (const frame of video) {
      const { width, height, data } = rgbaOf(frame);
      frames.push({ timestamp: frame.timestamp, size: `${width}x${height}`, pixel: [...data.subarray(0, 4)] });
      frame.close();
    }
    return { frames, info: await video.info() };
  } catch ({ code, message }) {
    return { frames, error: { code, message } };
  }
}

/** Leaves a loop over a stream that has sent some bytes and never ends, and then tries another loop. */
export async function leave(url, count) {
  const bytes = (await bytesAt(url)).subarray(0, count);
  let isCancelled = false;
  const video = readVideo(
    new ReadableStream({ start: (stream) => stream.enqueue(bytes), cancel: () => void (isCancelled = true) }),
  );
  const frames = video[Symbol.asyncIterator]();
  const first = frames.next();
  if (count > 0) (await first).value.close();
  else await new Promise((later) => setTimeout(later));
  await frames.return();
  const again = await video[Symbol.asyncIterator]()
    .next()
    .catch(({ message }) => message);
  return { done: (await first).done, isCancelled, again };
}

/** Three frames of one colour. */
export async function write(pixel, [width, height], options) {
  const data = Uint8Array.from({ length: 4 * width * height }, (_, at) => pixel[at % 4]);
  const file = await writeVideo(Array(3).fill({ width, height, depth: 'u8', channels: 4, data }), options);
  return [...new Uint8Array(await file.arrayBuffer())];
}
