// A live effect: whatever moves leaves a glowing trail. Run it with: npx vite examples/camera
import {
  absDiff,
  add,
  applyColorMap,
  convertTo,
  cvtColor,
  delay,
  feedback,
  fill,
  gaussianBlur,
  GComputation,
  GMat,
  GScalar,
  max,
  mul,
} from 'fusecv';
import { readCamera, writeCanvas } from 'fusecv/browser';

const frame = new GMat('u8', 4);
const persistence = new GScalar();
const gray = gaussianBlur(cvtColor(frame, 'gray'), 5);
const change = convertTo(absDiff(gray, delay(gray)), 'f32', { alpha: 4 });
const trail = feedback(fill(change, 0), (previous) => max(change, mul(previous, persistence)));
const picture = add(cvtColor(frame, 'rgb'), applyColorMap(convertTo(trail, 'u8'), 'hot'));
const pipeline = new GComputation({ frame, persistence }, { picture });

const [canvas, slider, button, status] = ['canvas', 'input', 'button', 'p'].map((tag) => document.querySelector(tag));
const stop = new AbortController();
button.onclick = () => stop.abort();

const stream = pipeline.stream(
  { frame: readCamera(), persistence: () => slider.valueAsNumber },
  {
    backend: new URLSearchParams(location.search).get('backend') ?? 'auto',
    drop: 'oldest',
    queue: 1,
    signal: stop.signal,
  },
);
const timer = setInterval(() => {
  const { framesOut, framesDropped, fps, latency } = stream.stats;
  if (framesOut > 0)
    status.textContent = `${framesOut} frames, ${framesDropped} dropped, ${fps.toFixed(0)} a second, ${latency.p50.toFixed(0)} ms late`;
}, 250);

writeCanvas(canvas, stream)
  .then(
    () => 'The camera has ended.',
    (error) => (error.code === 'aborted' ? 'Stopped.' : error.message),
  )
  .then((message) => {
    clearInterval(timer);
    status.textContent = message;
  });
