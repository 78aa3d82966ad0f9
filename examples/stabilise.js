// Takes the shake out of a video, and keeps its pans: node examples/stabilise.js IN OUT [FRAMES]
// A first pass measures how the camera moves. A second shows each frame from a path that is smoothed over FRAMES to either side.
import {
  calcOpticalFlowPyrLK,
  delay,
  derive,
  estimateAffinePartial2D,
  FuseError,
  GComputation,
  GMat,
  goodFeaturesToTrack,
  GOpaque,
  size,
  warpAffine,
} from 'fusecv';
import { readVideo, writeVideo } from 'fusecv/node';
import { fromUser, runCommand } from './command.js';

const STILL = [
  [1, 0, 0],
  [0, 1, 0],
];
/** Fewer corners than this may agree by chance, as across a cut. */
const LEAST_INLIERS = 6;
/** Beyond this, the edge of a frame is repeated instead. */
const MOST_ZOOM = 1.25;
const SILENT = /\.(y4m|gif)$/i;

const grey = new GMat('u8', 1);
const before = delay(grey);
const corners = goodFeaturesToTrack(before, 200, 0.01, 10);
const tracked = calcOpticalFlowPyrLK(before, grey, corners);
const found = (points) => derive([points, tracked.status], (all, status) => all.filter((_, at) => status[at]));
const estimate = estimateAffinePartial2D(found(corners), found(tracked.points), { threshold: 1 });
const measuring = new GComputation({ grey }, { ...estimate, size: size(grey) });

const [frame, view] = [new GMat('u8', 4), new GOpaque()];
const steady = warpAffine(frame, view, size(frame), { inverse: true, border: 'replicate' });
const warping = new GComputation({ frame, view }, { steady });

const mapped = (matrix, [x, y]) => matrix.map(([a, b, shift]) => a * x + b * y + shift);

/** A step as four numbers that add up along a path: the middle's shift, the turn, and the logarithm of the scale. */
function partsOf(matrix, middle) {
  const [[cosine], [sine]] = matrix;
  const shift = mapped(matrix, middle).map((at, axis) => at - middle[axis]);
  return [...shift, Math.atan2(sine, cosine), Math.log(Math.hypot(cosine, sine))];
}

function matrixOf([dx, dy, angle, growth], [x, y]) {
  const [cosine, sine] = [Math.cos(angle), Math.sin(angle)].map((part) => part * Math.exp(growth));
  return [
    [cosine, -sine, x + dx - cosine * x + sine * y],
    [sine, cosine, y + dy - sine * x - cosine * y],
  ];
}

/** How far the path is, at `index`, from the line that fits it around there. Unlike a mean, a line keeps a pan up to the ends. */
function shakeAt(path, index, reach) {
  const first = Math.max(index - reach, 0);
  const near = path.slice(first, index + reach + 1);
  const sum = (term) =>
    near.reduce((total, pose, at) => {
      const time = first + at - index;
      return total + (1 - (time / (reach + 1)) ** 2) ** 2 * term(time, pose);
    }, 0);
  const [weight, skew, spread] = [0, 1, 2].map((power) => sum((time) => time ** power));
  return path[index].map((own, part) =>
    near.length < 2
      ? 0
      : sum((time, pose) => (spread - skew * time) * (own - pose[part])) / (weight * spread - skew * skew),
  );
}

/** How much a view must be enlarged for its corners to lie in the frame. */
function zoomFor(shake, middle) {
  const turned = matrixOf([0, 0, shake[2], shake[3]], [0, 0]);
  const zooms = middle.map((half, axis) => {
    const reach = Math.abs(turned[axis][0]) * middle[0] + Math.abs(turned[axis][1]) * middle[1];
    return reach / Math.max(half - Math.abs(shake[axis]), 1e-9);
  });
  return Math.max(...zooms);
}

await runCommand(async (signal, input, output, frames = '15', ...rest) => {
  const reach = Number(frames);
  if (!output || rest.length > 0 || !Number.isInteger(reach) || reach < 1)
    throw new FuseError('invalid_argument', 'usage: node examples/stabilise.js IN OUT [FRAMES]');

  const path = [];
  let middle;
  const greys = readVideo(fromUser(input), { format: 'gray' });
  for await (const { outputs } of measuring.stream({ grey: greys }, { signal })) {
    middle = [(outputs.size.width - 1) / 2, (outputs.size.height - 1) / 2];
    const step = partsOf(outputs.inliers.filter(Boolean).length >= LEAST_INLIERS ? outputs.matrix : STILL, middle);
    path.push(step.map((part, at) => part + (path.at(-1)?.[at] ?? 0)));
  }

  const shakes = path.map((_, index) => shakeAt(path, index, reach));
  const zoom = shakes.reduce((most, shake) => Math.min(Math.max(most, zoomFor(shake, middle)), MOST_ZOOM), 1);
  const views = shakes.map((shake) => matrixOf(shake.with(3, shake[3] - Math.log(zoom)), middle)).values();
  const inputs = { frame: readVideo(fromUser(input)), view: () => views.next().value ?? STILL };
  const audio = (await greys.info()).hasAudio && !SILENT.test(output) ? fromUser(input) : undefined;
  await writeVideo(fromUser(output), warping.stream(inputs, { signal }), { signal, audio });
});
