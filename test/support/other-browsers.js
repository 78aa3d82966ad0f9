// Makes Chromium's WebCodecs behave as those of other browsers do.
const { VideoDecoder: Decoder, VideoEncoder: Encoder } = globalThis;

const limited = (matrix) => ({ matrix, fullRange: false, primaries: 'bt709', transfer: 'bt709' });

export function rgbaOf(frame) {
  const { displayWidth: width, displayHeight: height } = frame;
  const context = new OffscreenCanvas(width, height).getContext('2d', { willReadFrequently: true });
  context.drawImage(frame, 0, 0);
  return context.getImageData(0, 0, width, height);
}

/** Whatever it is told, it takes its planes for this matrix in limited range. */
const guessing = (matrix, finish = (frame) => frame) =>
  class extends Decoder {
    constructor({ output, error }) {
      super({ output: (frame) => output(finish(frame)), error });
    }
    configure(config) {
      super.configure({ ...config, colorSpace: limited(matrix) });
    }
  };

function asBgrx(frame) {
  const [{ data, width, height }, { timestamp }] = [rgbaOf(frame), frame];
  frame.close();
  for (let at = 0; at < data.length; at += 4) data.subarray(at, at + 3).reverse();
  return new VideoFrame(data, { format: 'BGRX', codedWidth: width, codedHeight: height, timestamp });
}

/** It converts a frame of one colour with BT.601, and calls that BT.709. */
class Mislabelling extends Encoder {
  encode(frame, options) {
    if (frame.format.startsWith('I420')) return super.encode(frame, options);
    const [{ data, width, height }, { timestamp, duration }] = [rgbaOf(frame), frame];
    const [r, g, b] = data;
    const planes = new Uint8Array(1.5 * width * height)
      .fill(16 + 0.257 * r + 0.504 * g + 0.098 * b)
      .fill(128 - 0.148 * r - 0.291 * g + 0.439 * b, width * height)
      .fill(128 + 0.439 * r - 0.368 * g - 0.071 * b, 1.25 * width * height);
    const size = { codedWidth: width, codedHeight: height };
    const converted = new VideoFrame(planes, {
      ...size,
      format: 'I420',
      timestamp,
      duration,
      colorSpace: limited('bt709'),
    });
    super.encode(converted, options);
    converted.close();
  }
}

const BROWSERS = {
  chromium: {},
  firefox: { VideoDecoder: guessing('bt709', asBgrx), VideoEncoder: Mislabelling },
  webkit: { VideoDecoder: guessing('smpte170m') },
};

export const behaveAs = (name) =>
  void Object.assign(globalThis, { VideoDecoder: Decoder, VideoEncoder: Encoder }, BROWSERS[name]);
