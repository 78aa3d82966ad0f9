// Gives a buffer to each image that passes between steps. One that is no longer live hands its buffer to the next.
import { castDraft } from 'immer';
import { plural } from '../core/check.js';
import { cached } from '../core/collections.js';
import { greater, plus, type Extent } from '../ir/extents.js';
import type { ValueId } from '../ir/forms.js';
import { imageOf, type BackendId, type Buffer, type Step } from '../ir/plan.js';
import { repeatsIn } from '../ir/repeats.js';
import { checkExtentLimit } from '../ir/shapes.js';
import { hintOf } from '../ir/sizes.js';
import { trafficOf } from '../ir/usage.js';
import { backendNamed, outputIdsOf, type Compilation, type Pass } from './pass.js';

/** The steps during which one backend must hold one image. */
interface Lifetime {
  readonly image: ValueId;
  readonly backend: BackendId;
  readonly first: number;
  last: number;
}

interface Slot {
  readonly buffer: { -readonly [Key in keyof Buffer]: Buffer[Key] } & { images: ValueId[] };
  readonly shape: string;
  busyUntil: number;
}

export const planBuffers: Pass = {
  name: 'plan buffers',
  run(draft, state, settings) {
    const outputs = outputIdsOf(state);
    const kept = new Set(state.states.flatMap(({ previous, next }) => [previous, next]));
    const roleOf = (image: ValueId, backend: BackendId): Buffer['role'] => {
      if (kept.has(image)) return 'state';
      if (image in state.places) return outputs.has(image) && state.places[image] === backend ? 'output' : 'scratch';
      return image in state.stages ? 'constant' : 'input';
    };
    const slots: Slot[] = [];
    const scratch: Slot[] = [];
    for (const { image, backend, first, last } of lifetimesOf(state)) {
      const { shape, bytes } = backendNamed(settings, backend).storage(imageOf(state.values, image));
      const role = roleOf(image, backend);
      const waste = ({ buffer }: Slot): number => Math.abs(hintOf(buffer.bytes) - hintOf(bytes));
      const isFree = (slot: Slot): boolean =>
        slot.busyUntil < first && slot.shape === shape && slot.buffer.backend === backend;
      let slot =
        role === 'scratch'
          ? scratch
              .filter(isFree)
              .sort((a, b) => waste(a) - waste(b))
              .at(0)
          : undefined;
      if (!slot) {
        slot = { buffer: { backend, role, bytes, images: [] }, shape, busyUntil: last };
        slots.push(slot);
        if (role === 'scratch') scratch.push(slot);
      }
      slot.busyUntil = last;
      slot.buffer.bytes = greater(slot.buffer.bytes, bytes);
      slot.buffer.images.push(image);
    }
    const bytes = slots.reduce<Extent>((sum, { buffer }) => plus(sum, buffer.bytes), 0);
    checkExtentLimit('the memory that the graph needs, in bytes,', bytes, 'memory');
    draft.buffers = castDraft(slots.map(({ buffer }) => buffer));
    const images = scratch.flatMap(({ buffer }) => buffer.images).length;
    return `put ${plural(images, 'intermediate image')} in ${plural(scratch.length, 'buffer')}`;
  },
};

/** In order of their start. */
function lifetimesOf({ steps, values }: Compilation): Iterable<Lifetime> {
  const lifetimes = new Map<string, Lifetime>();
  steps.forEach((step, index) => {
    for (const [image, backend] of touchedBy(step)) {
      if (values[image].kind !== 'image') continue;
      cached(lifetimes, `${image} ${backend}`, () => ({ image, backend, first: index, last: index })).last = index;
    }
  });
  for (const [end, repeated] of repeatsIn(steps)) {
    for (const [image, backend] of repeated.flatMap(touchedBy)) {
      const lifetime = lifetimes.get(`${image} ${backend}`);
      if (lifetime) lifetime.last = Math.max(lifetime.last, steps.indexOf(end));
    }
  }
  return lifetimes.values();
}

function touchedBy(step: Step): [ValueId, BackendId][] {
  if (step.kind === 'scalar') return [];
  if (step.kind === 'transfer') return [step.from, step.to].map((backend) => [step.image, backend]);
  const { backend } = step;
  const { reads, writes } = trafficOf(step);
  return backend ? [...reads, ...writes].map((id) => [id, backend]) : [];
}
