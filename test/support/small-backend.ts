// The least that a backend can be: maps and reductions, one element at a time. It shares no code with the others.
import type { Backend, Session } from '../../src/backends/backend.js';
import { BackendPlugin } from '../../src/backends/plugin.js';
import { copyPixels } from '../../src/core/mat.js';
import { finished } from '../../src/core/task.js';
import { Mat } from '../../src/index.js';
import { positionInside } from '../../src/ir/borders.js';
import { evaluator } from '../../src/ir/evaluate.js';
import { product } from '../../src/ir/extents.js';
import { imageOf, type Plan } from '../../src/ir/plan.js';
import { identityOf, meaningOf } from '../../src/ir/semantics.js';
import { boundDesc } from '../../src/ir/shapes.js';
import type { Sizes } from '../../src/ir/sizes.js';

/** `memory: 'device'` hides its images from the host, as a GPU does, so host stages leave it. */
export function smallBackend(memory: 'host' | 'device', traits: Partial<Backend> = {}) {
  const backend: Backend = {
    name: 'small',
    stageKinds: [],
    optimises: true,
    isGpu: false,
    tabulates: false,
    computesUniforms: false,
    maxSources: Infinity,
    device: undefined,
    refuses: ({ kind }) => (kind === 'host' && memory === 'device' ? 'it has a host stage' : undefined),
    cost: ({ stages }) => (stages.length === 1 ? 1 : Infinity),
    storage: ({ width, height }) => ({ shape: '', bytes: product(width, height) }),
    load: (plan) => finished(sessionFor(plan, memory)),
    ...traits,
  };
  return new BackendPlugin(backend.name, () => backend);
}

function sessionFor({ values }: Plan, kind: 'host' | 'device'): Session {
  const held = new Map<number, any>();
  let sizes: Sizes;
  const view = (id: number): Mat => {
    const { width, height, depth, channels } = boundDesc(imageOf(values, id), sizes);
    if (!held.has(id)) {
      const { data, stride } = new Mat({ width: 16 * Math.ceil(width / 16), height, depth, channels });
      held.set(id, new Mat({ width, height, depth, channels, stride }, data));
    }
    return held.get(id);
  };
  const reader = ({ source, border }: any) => {
    const { data, stride, width, height, channels } = view(source);
    const inside = (at: number, length: number) =>
      at >= 0 && at < length ? at : border.mode === 'constant' ? NaN : positionInside(at, length, border.mode);
    return (x: number, y: number, channel: number) =>
      data[inside(y, height) * stride + inside(x, width) * channels + channel] ?? border.values[channel];
  };
  const nothing = () => undefined;
  const never = () => false;
  return {
    memory:
      kind === 'host'
        ? { kind, view, lend: view, deliver: nothing, settle: nothing, endRun: nothing }
        : {
            kind,
            isLost: false,
            upload: never,
            present: never,
            copyFrom: never,
            copyTo: never,
            call: nothing,
            sourceOf: String,
          },
    bind(given) {
      const isNew = given !== sizes;
      if (isNew) held.clear();
      sizes = given;
      return finished(isNew);
    },
    write: (id, pixels) => copyPixels(pixels, view(id)),
    launch({ stages: [stage], uniforms }, given) {
      const { id, domain, body } = stage;
      if (stage.kind !== 'map' && stage.kind !== 'reduce') throw new Error(`It was given a ${stage.kind}.`);
      const evaluate = evaluator(body, { sizes, known: (expr) => given[uniforms.indexOf(expr)], image: reader });
      const reducer = stage.kind === 'reduce' ? stage.reducer : undefined;
      if (reducer) held.set(id, Array(domain.channels).fill(reducer === 'add' ? 0 : identityOf(reducer, body.type)));
      const result: any = reducer ? held.get(id) : view(id);
      for (let y = 0; y < sizes.of(domain.height); y++)
        for (let at = 0; at < sizes.of(domain.width) * domain.channels; at++) {
          const channel = at % domain.channels;
          const value = evaluate(Math.floor(at / domain.channels), y, channel);
          if (reducer) result[channel] = meaningOf(reducer, 'f64')(result[channel], value, 0);
          else result.data[y * result.stride + at] = value;
        }
      return finished(undefined);
    },
    read: (ids) => finished(ids.map((id) => (values[id].kind === 'image' ? view(id) : held.get(id)))),
    swap(a, b) {
      const first = view(a);
      held.set(a, view(b)).set(b, first);
    },
    sourcesOf: ({ stages }) => stages.map((stage) => stage.kind),
    report: () => ({ scratchBytes: 0, ownBytes: 0, notes: [] }),
    dispose: () => held.clear(),
  };
}
