// Fuses a pointwise producer into a consumer that samples it at one position, such as a crop or a flip, by moving the
// index arithmetic onto the producer's own inputs.
import { castDraft } from 'immer';
import { plural } from '../core/check.js';
import { Expr } from '../ir/expr.js';
import { Varies, type Gather } from '../ir/forms.js';
import { areaOf } from '../ir/shapes.js';
import { hintOf } from '../ir/sizes.js';
import { isPixelStage, mergeOrigins, type PixelStage } from '../ir/stage.js';
import { isPointwise, usageOf } from '../ir/usage.js';
import { atChannel, nodesOf, rewrite } from '../ir/walk.js';
import { backendNamed, consumersOf, mayJoin, outputIdsOf, type Pass } from './pass.js';

const MOST_NODES = 320;

/** A producer this small may be computed up to twice as often, as under a concatenation. */
const CHEAP_WORK = 24;

export const relocate: Pass['run'] = (draft, state, settings) => {
  const consumers = consumersOf(state);
  const outputs = outputIdsOf(state);
  const current = new Map(
    Object.values(state.stages)
      .filter(isPixelStage)
      .map((stage) => [stage.id, stage]),
  );
  let moved = 0;
  for (const id of [...current.keys()]) {
    const producer = current.get(id) as PixelStage;
    const consumer = consumers(id).length === 1 ? current.get(consumers(id)[0].id) : undefined;
    const backend = state.places[id];
    if (
      !consumer ||
      outputs.has(id) ||
      backend !== state.places[consumer.id] ||
      !mayJoin([producer, consumer], settings)
    )
      continue;
    const body = pays(producer, consumer) ? substitute(producer, consumer.body) : undefined;
    if (!body || nodesOf(body).length > MOST_NODES) continue;
    const { images, tables } = usageOf(body);
    if (images.length + tables.length > backendNamed(settings, backend).maxSources) continue;
    const merged = { ...consumer, body, origins: mergeOrigins([...producer.origins, ...consumer.origins]) };
    current.set(merged.id, merged);
    draft.stages[merged.id] = castDraft(merged);
    Reflect.deleteProperty(draft.stages, id);
    moved++;
  }
  return `moved ${plural(moved, 'stage')} behind index arithmetic`;
};

function pays(producer: PixelStage, consumer: PixelStage): boolean {
  if (producer.kind !== 'map') return false;
  const { reads: own, work } = usageOf(producer.body);
  const reads = usageOf(consumer.body).reads.filter(({ form }) => form.source === producer.id);
  const isOnePosition = reads.every(
    ({ form, args, repeats }) =>
      form.op === 'gather' && repeats === 1 && args.every((arg, axis) => arg === reads[0].args[axis]),
  );
  const isPositionFree = own.every((read) => read.form.op === 'gather' || isPointwise(read));
  const growth = hintOf(areaOf(consumer.domain)) / hintOf(areaOf(producer.domain));
  // Positions that leave the row or follow pixels are fetched one at a time, which must not happen more often than before.
  const [x, y] = reads[0].args;
  const isScattered = (y.varies & Varies.x) !== 0 || ((x.varies | y.varies) & Varies.pixels) !== 0;
  const isPlain =
    !isScattered || new Set(own.map(({ form, args }) => `${form.source} ${args[0].id} ${args[1].id}`)).size <= 1;
  return isOnePosition && isPositionFree && isPlain && growth <= (work <= CHEAP_WORK ? 2.5 : 1);
}

function substitute(producer: PixelStage, body: Expr): Expr {
  return rewrite(body, (read) => {
    if (read.form.op !== 'gather' || read.form.source !== producer.id) return read;
    const [x, y] = read.args;
    const { channel } = read.form;
    return rewrite(channel === 'same' ? producer.body : atChannel(producer.body, channel), (expr) => {
      const { form, type } = expr;
      if (form.op !== 'load') return form.op === 'x' ? x : form.op === 'y' ? y : expr;
      const gather: Gather = {
        op: 'gather',
        source: form.source,
        size: form.size,
        channel: form.channel,
        stored: form.stored,
      };
      return Expr.of(gather, type, [x, y]);
    });
  });
}
