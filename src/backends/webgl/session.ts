import { cached, roundUp, total } from '../../core/collections.js';
import type { MatDesc } from '../../core/desc.js';
import type { Mat } from '../../core/mat.js';
import { finished, type Task } from '../../core/task.js';
import { Table } from '../../ir/forms.js';
import type { Kernel, Plan } from '../../ir/plan.js';
import type { ScalarMeta } from '../../ir/stage.js';
import type { Session } from '../backend.js';
import type { GL } from './context.js';
import { Device, type Pass, type Texture } from './device.js';
import { drawsOf, type Draw, type Surface } from './draws.js';
import { formatOf, Staging, texelsOf, textureBytes } from './packing.js';
import { TABLE_WIDTH } from './shader.js';
import { wordsOf } from './syntax.js';

export async function openSession(gl: GL, plan: Plan): Promise<Session> {
  const device = new Device(gl);
  try {
    const session = createSession(device, plan);
    await device.ready();
    return session;
  } catch (error) {
    device.dispose();
    throw error;
  }
}

function createSession(device: Device, plan: Plan): Session {
  const kernels = plan.steps.filter((step): step is Kernel => step.kind === 'kernel' && step.backend === 'webgl');
  const draws = new Map(kernels.map((kernel) => [kernel, drawsOf(kernel, plan.values)]));
  const drawsFor = (kernel: Kernel): Draw[] => draws.get(kernel) ?? [];
  const descOf = (surface: Surface): MatDesc => {
    const meta = typeof surface === 'number' ? plan.values[surface] : surface.desc;
    return 'width' in meta ? meta : { width: (meta as ScalarMeta).channels, height: 1, depth: 'i32', channels: 4 };
  };
  const textureFor = (desc: MatDesc): Texture => device.texture(formatOf(desc.depth), texelsOf(desc));

  const textures = new Map<Surface | Table, Texture>();
  for (const { images } of plan.buffers.filter(({ backend }) => backend === 'webgl')) {
    const texture = textureFor(descOf(images[0]));
    for (const image of images) textures.set(image, texture);
  }
  const textureOf = (source: Surface | Table): Texture =>
    cached(textures, source, () =>
      source instanceof Table ? tableTexture(device, source) : textureFor(descOf(source)),
    );

  const toPass = ({ shader, scatter, sources, targets, size }: Draw): Pass => ({
    program: device.program(shader, scatter?.shader),
    points: scatter?.points,
    framebuffer: device.framebuffer(targets.map(textureOf)),
    sources: sources.map(textureOf),
    size,
  });
  const passes = new Map(kernels.map((kernel) => [kernel, drawsFor(kernel).map(toPass)]));

  const stagings = new Map<Surface, Staging>();
  const stagingOf = (surface: Surface): Staging => cached(stagings, surface, () => new Staging(descOf(surface)));
  function* read(surfaces: readonly Surface[]): Task<Mat[]> {
    device.checkAlive();
    const takes = surfaces.map((surface) => device.startRead(textureOf(surface), stagingOf(surface).readBytes));
    yield* device.finish();
    return surfaces.map((surface, index) => stagingOf(surface).unpack(takes[index]));
  }

  const temporaries = [...draws.values()]
    .flat()
    .flatMap(({ targets }) => targets.filter((target) => typeof target !== 'number'));
  return {
    extraScratchBytes: total(temporaries.map(({ desc }) => textureBytes(desc))),
    sourcesOf: (kernel) =>
      drawsFor(kernel).map(({ shader, scatter }) => (scatter ? `${scatter.shader}\n\n${shader}` : shader)),
    write(image, pixels) {
      device.upload(textureOf(image), stagingOf(image).pack(pixels));
    },
    launch(kernel, uniforms) {
      const scalars = new Int32Array(roundUp(2 * uniforms.length, 4));
      for (const [index, { type }] of kernel.uniforms.entries()) scalars.set(wordsOf(uniforms[index], type), 2 * index);
      for (const pass of passes.get(kernel) ?? []) device.draw(pass, scalars);
      return finished(undefined);
    },
    *totals(reductions) {
      const texels = yield* read(reductions);
      return texels.map(({ data }) => [...new Float64Array(data.buffer)].filter((_, index) => index % 2 === 0));
    },
    read,
    dispose() {
      device.dispose();
      stagings.clear();
    },
  };
}

function tableTexture(device: Device, { type, values }: Table): Texture {
  const size = { width: Math.min(values.length, TABLE_WIDTH), height: Math.ceil(values.length / TABLE_WIDTH) };
  const texels = new Int32Array(4 * size.width * size.height);
  for (const [index, value] of values.entries()) texels.set(wordsOf(value, type), 4 * index);
  const texture = device.texture(formatOf('i32'), size);
  device.upload(texture, texels);
  return texture;
}
