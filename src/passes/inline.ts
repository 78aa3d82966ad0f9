// Pointwise fusion, by substitution. A stage moves into its consumers when they read only the pixel that they compute and
// all end up in one stage, up to a budget of nodes. So nothing is computed twice, and a ladder of diamonds stays linear.
import { castDraft } from 'immer';
import { plural } from '../core/check.js';
import type { Expr } from '../ir/expr.js';
import { Varies, type ValueId } from '../ir/forms.js';
import { hasFreeBody, isPixelStage, mergeOrigins, type PixelStage, type Stage } from '../ir/stage.js';
import { isPointwise, usageOf } from '../ir/usage.js';
import { atChannel, nodesOf, rewrite } from '../ir/walk.js';
import { backendNamed, consumersOf, mayJoin, outputIdsOf, type Compilation, type Pass, type Settings } from './pass.js';

/** Bounds register pressure, code size and the depth of every recursive walk. */
const MOST_NODES = 320;

const MANY_NODES = 30;

/** A stage that stays, and those that move into it. */
interface Home {
  readonly root: PixelStage;
  /** Consumers first. */
  readonly guests: PixelStage[];
  nodes: number;
  /** The images and tables that it reads. */
  sources: ReadonlySet<unknown>;
}

export const inline: Pass = {
  name: 'inline',
  isOptimisation: true,
  run(draft, state, settings) {
    let moved = 0;
    for (const { root, guests } of findHomes(state, settings)) {
      if (guests.length === 0) continue;
      const bodies = new Map<ValueId, Expr>();
      for (const guest of guests.reverse()) {
        bodies.set(guest.id, substitute(guest.body, bodies));
        Reflect.deleteProperty(draft.stages, guest.id);
      }
      const origins = mergeOrigins([...guests, root].flatMap((stage) => stage.origins));
      draft.stages[root.id] = castDraft({ ...root, origins, body: substitute(root.body, bodies) });
      moved += guests.length;
    }
    return `moved ${plural(moved, 'stage')} into consumers`;
  },
};

function findHomes(state: Compilation, settings: Settings): Set<Home> {
  const consumers = consumersOf(state);
  const outputs = outputIdsOf(state);
  const homes = new Map<ValueId, Home>();

  for (const stage of Object.values(state.stages).filter(isPixelStage).reverse()) {
    const readers = consumers(stage.id);
    const home = readers.length > 0 ? homes.get(readers[0].id) : undefined;
    const { images, tables } = usageOf(stage.body);
    const nodes = nodesOf(stage.body).length;
    const sources = new Set([...(home?.sources ?? []), ...images, ...tables]);
    sources.delete(stage.id);
    const backend = state.places[stage.id];
    const moves =
      home &&
      stage.kind === 'map' &&
      !outputs.has(stage.id) &&
      backend === state.places[home.root.id] &&
      mayJoin([stage, home.root], settings) &&
      home.nodes + nodes <= MOST_NODES &&
      !isBetterApart(stage, home.nodes, backendNamed(settings, backend).isGpu) &&
      sources.size <= backendNamed(settings, backend).maxSources &&
      readers.every((reader) => homes.get(reader.id) === home && absorbs(reader, stage));
    if (moves) {
      home.guests.push(stage);
      home.nodes += nodes;
      home.sources = sources;
    }
    homes.set(stage.id, moves ? home : { root: stage, guests: [], nodes, sources: new Set([...images, ...tables]) });
  }
  return new Set(homes.values());
}

/** A processor overlaps the turns of two shorter loops, and so hides the wait for gathered pixels, where it cannot in one long loop. */
function isBetterApart({ body }: PixelStage, homeNodes: number, isGpu: boolean): boolean {
  const { nodes, reads } = usageOf(body);
  const followsPixels = reads.some(({ args }) => args.some(({ varies }) => varies & Varies.pixels));
  return !isGpu && followsPixels && Math.min(nodes.length, homeNodes) > MANY_NODES;
}

/** A producer with fewer channels stays apart, or it would be computed again for each channel of the reader. */
function absorbs(reader: Stage, producer: PixelStage): boolean {
  if (!isPixelStage(reader) || !hasFreeBody(reader)) return false;
  const { reads, nodes } = usageOf(reader.body);
  const isRepeated =
    reader.domain.channels > producer.domain.channels && nodes.some((node) => isWorkOn(node, producer.id));
  return !isRepeated && reads.every((read) => read.form.source !== producer.id || isPointwise(read));
}

/** Anything but placing the image in a channel, as `merge` does. */
function isWorkOn({ op, args }: Expr, image: ValueId): boolean {
  return op !== 'byChannel' && args.some(({ form }) => form.op === 'load' && form.source === image);
}

function substitute(body: Expr, bodies: ReadonlyMap<ValueId, Expr>): Expr {
  return rewrite(body, (expr) => {
    const { form } = expr;
    const producer = form.op === 'load' && bodies.get(form.source);
    if (!producer) return expr;
    return form.channel === 'same' ? producer : atChannel(producer, form.channel);
  });
}
