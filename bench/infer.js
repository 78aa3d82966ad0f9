// Blobs against native OpenCV, and what a graph adds to the time of a network.
import * as ort from 'onnxruntime-node';
import { evaluate, GComputation, GFrame, GMat, Mat, toFrame } from 'fusecv';
import { blobFromImage, infer, loadModel, nmsBoxes, parseYolo } from 'fusecv/infer';
import { onnx } from '../test/infer/onnx.js';
import { imagesAt } from './images.js';
import { timeNative } from './native.js';
import { figure, tableHead, tableRow } from './report.js';
import { medianMs, mediansInTurn } from './timing.js';

const FRAME = { width: 1920, height: 1080 };
const BLOB = { size: { width: 640, height: 640 }, fit: 'contain', borderValue: 114, scale: 1 / 255 };
const ONE_THREAD = { backend: 'wasm', threads: 1 };

/** Each step but the last fills an image that it has already, and alpha goes when the image is small. */
function nativeBlob(small) {
  return `rgb, rgba, small, boxed = (np.empty(shape, np.uint8) for shape in [(1080, 1920, 3), (360, 640, 4), (360, 640, 3), (640, 640, 3)])
cv2.dnn.blobFromImage(cv2.copyMakeBorder(${small}, 140, 140, 0, 0, cv2.BORDER_CONSTANT, boxed, (114, 114, 114)), 1 / 255)`;
}

async function sourcesOf(imageOf) {
  const [rgb, rgba] = [imageOf('u8x3', 0), imageOf('u8x4', 0)];
  const yuv = await evaluate(toFrame(rgb, 'i420'));
  const planes = { width: FRAME.width, height: 1.5 * FRAME.height, depth: 'u8', channels: 1, data: yuv.data };
  return {
    RGB: [rgb, rgb, 'cv2.resize(a, (640, 360), small)'],
    RGBA: [rgba, rgba, 'cv2.cvtColor(cv2.resize(a, (640, 360), rgba), cv2.COLOR_RGBA2RGB, small)'],
    I420: [yuv, planes, 'cv2.resize(cv2.cvtColor(a, cv2.COLOR_YUV2RGB_I420, rgb), (640, 360), small)'],
  };
}

async function blobMaker(image) {
  const frame = image.format ? new GFrame() : new GMat();
  const pipeline = new GComputation({ frame }, { blob: blobFromImage(frame, BLOB) });
  const compiled = await pipeline.compile({ frame: image }, ONE_THREAD);
  const into = { blob: new Mat(compiled.outputs.blob) };
  return { compiled, run: () => compiled.runSync({ frame: image }, { into }).blob };
}

async function reportBlobs(sources) {
  console.log('\n## A 1920x1080 frame to a 640x640 letterboxed tensor, ms on one thread\n');
  console.log(tableHead(['from', 'fusecv', 'kernels', 'native', 'vs native']));
  for (const [name, [image, given, small]] of Object.entries(sources)) {
    const { compiled, run } = await blobMaker(image);
    const [ours, native] = [await medianMs(run), timeNative(nativeBlob(small), [given])];
    console.log(tableRow([name, ...[ours, compiled.explain().kernels.length, native, native / ours].map(figure)]));
    compiled.dispose();
  }
}

/** Convolutions that each halve the image, and one more after each for every unit of `depth`. Its last layer has 84 channels. */
function convolutions(depth) {
  const layers = [16, 32, 64, 128, 84].flatMap((channels) =>
    Array.from({ length: depth + 1 }, (_, at) => [channels, at ? 1 : 2]),
  );
  const [nodes, weights] = [[], {}];
  layers.forEach(([channels, stride], at) => {
    const dims = [channels, layers[at - 1]?.[0] ?? 3, 3, 3];
    const data = Float32Array.from(
      { length: 9 * dims[0] * dims[1] },
      (_, index) => Math.sin(index) / Math.sqrt(dims[1]),
    );
    weights[`w${at}`] = { dims, data };
    nodes.push(['Conv', [`x${at}`, `w${at}`], `sum${at}`, { strides: [stride, stride], pads: [1, 1, 1, 1] }]);
    nodes.push(['Relu', [`sum${at}`], `x${at + 1}`]);
  });
  const outputs = { [`x${layers.length}`]: ['float32', [1, 84, 20, 20]] };
  return onnx({ inputs: { x0: ['float32', [1, 3, 640, 640]] }, outputs, nodes, weights });
}

const STREAM_FRAMES = 20;

async function reportNetwork(name, bytes, image) {
  const sessionOptions = { intraOpNumThreads: 1 };
  const [session, model] = [
    await ort.InferenceSession.create(bytes, sessionOptions),
    await loadModel(bytes, { sessionOptions }),
  ];
  const kernel = await blobMaker(image);
  const feeds = { x0: new ort.Tensor('float32', kernel.run().data, [1, 3, 640, 640]) };
  const frame = new GMat();
  const pipeline = new GComputation({ frame }, infer(model, blobFromImage(frame, BLOB)));
  const compiled = await pipeline.compile({ frame: image }, ONE_THREAD);
  const [{ name: output }] = model.outputs;
  const [theirs, ours] = [(await session.run(feeds))[output].data, (await compiled.run({ frame: image }))[output].data];
  if (!ours.some(Boolean) || ours.some((value, at) => value !== theirs[at]))
    throw new Error(`${name} gives other results in a graph`);

  const [network, blob, graph] = await mediansInTurn(
    [() => session.run(feeds), kernel.run, () => compiled.run({ frame: image })],
    [500, 4000],
  );
  const ends = [];
  for await (const { index } of pipeline.stream({ frame: Array(2 * STREAM_FRAMES).fill(image) }, ONE_THREAD))
    ends[index] = performance.now();
  const streamed = (ends.at(-1) - ends.at(-1 - STREAM_FRAMES)) / STREAM_FRAMES;
  const added = `${figure(100 * (graph / (network + blob) - 1))}%`;
  console.log(tableRow([name, ...[network, blob, graph].map(figure), added, figure(streamed)]));
  for (const each of [compiled, kernel.compiled, model]) each.dispose();
  await session.release();
}

async function reportBoxes() {
  const wave = (at) => Math.abs(Math.sin(at * at));
  const data = Float32Array.from({ length: 84 * 8400 }, (_, at) =>
    at < 4 * 8400 ? wave(at) * (at < 2 * 8400 ? 640 : 90) : at % 7001 === 0 ? 0.9 : 0.01 * wave(at),
  );
  const boxes = Array.from({ length: 1000 }, (_, at) => ({
    x: (37 * at) % 600,
    y: (91 * at) % 590,
    width: 40 + (at % 50),
    height: 60,
  }));
  const scores = boxes.map((_, at) => wave(at));
  const python = `boxes, scores = ${JSON.stringify(boxes.map(Object.values))}, ${JSON.stringify(scores)}
cv2.dnn.NMSBoxes(boxes, scores, 0.1, 0.45)`;
  const parsing = await medianMs(() => parseYolo({ dims: [1, 84, 8400], data }, FRAME, { blob: BLOB }));
  const suppressing = await medianMs(() => nmsBoxes(boxes, scores, 0.1, 0.45));
  console.log(`\n## Boxes, ms\n\n${tableHead(['', 'fusecv', 'native'])}`);
  console.log(tableRow(['parseYolo of 8,400 boxes and 80 classes', figure(parsing), '']));
  console.log(tableRow(['nmsBoxes of 1,000', figure(suppressing), figure(timeNative(python, []))]));
}

export async function reportInfer() {
  const sources = await sourcesOf(await imagesAt(FRAME.width, FRAME.height));
  await reportBlobs(sources);
  console.log('\n## That RGB frame through a network, ms with one thread for each\n');
  console.log(tableHead(['', 'network alone', 'kernel alone', 'graph', 'added', 'a frame of a stream']));
  await reportNetwork('5 convolutions', convolutions(0), sources.RGB[0]);
  await reportNetwork('15 convolutions', convolutions(2), sources.RGB[0]);
  await reportBoxes();
}
