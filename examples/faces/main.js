// Blurs the faces that a camera sees. Run it with: npx vite examples/faces
// With ?webgpu in the address, the network and the graph share one GPU.
import { readCamera, writeCanvas } from 'fusecv/browser';
import { loadModel } from 'fusecv/infer';
import { webgpu } from 'fusecv/webgpu';
import { faceBlurring } from './pipeline.js';

const [canvas, chooser, status] = ['canvas', 'input', '[role=status]'].map((tag) => document.querySelector(tag));
const stop = new AbortController();

function tell(faces, more = '') {
  const places = faces.map(
    ({ x, y, width, height }) => ` at ${Math.round(x + width / 2)}, ${Math.round(y + height / 2)}`,
  );
  status.textContent = `${faces.length} face${faces.length === 1 ? '' : 's'}${places.join(' and')}${more}`;
}

function fail(error) {
  if (error.code !== 'aborted') status.textContent = `Failed: ${error.message}`;
}

async function blurCamera(pipeline, backend) {
  const stream = pipeline.stream({ frame: readCamera() }, { backend, drop: 'oldest', signal: stop.signal });
  async function* told() {
    for await (const result of stream) {
      tell(result.outputs.faces, ` in the camera, ${stream.stats.fps.toFixed(0)} frames a second`);
      yield result;
    }
  }
  await writeCanvas(canvas, told());
}

async function blurPhotograph(pipeline, backend, file) {
  const frame = await createImageBitmap(file);
  try {
    const { faces, picture } = await pipeline.apply({ frame }, { backend });
    await writeCanvas(canvas, [picture]);
    tell(faces, ` in ${file.name}`);
  } finally {
    frame.close();
  }
}

async function start() {
  const wantsGpu = new URLSearchParams(location.search).has('webgpu');
  // On the CPU, a worker keeps the network off this thread. It loads the file that ONNX Runtime is in, so that is one of its own.
  const { env } = await import('onnxruntime-web');
  env.wasm.proxy = !wantsGpu;
  const model = await loadModel('blazeface.onnx', { executionProviders: wantsGpu ? ['webgpu', 'wasm'] : ['wasm'] });
  const [pipeline, backend] = [faceBlurring(model), model.device ? webgpu({ device: model.device }) : 'auto'];
  status.textContent = 'Waiting for the camera…';
  const camera = blurCamera(pipeline, backend).catch(fail);
  chooser.disabled = false;
  chooser.onchange = () => {
    const [file] = chooser.files;
    if (!file) return;
    stop.abort();
    camera.then(() => blurPhotograph(pipeline, backend, file)).catch(fail);
  };
}

start().catch(fail);
