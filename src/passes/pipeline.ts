import { enablePatches, freeze, Immer, type Patch } from 'immer';
import type { Graph } from '../graph/graph.js';
import { connect } from './connect.js';
import { expand } from './expand.js';
import { foldConstants } from './fold-constants.js';
import { fuse } from './fuse.js';
import { infer } from './infer.js';
import { inline } from './inline.js';
import { inlineScalars } from './inline-scalars.js';
import { narrow } from './narrow.js';
import { linked, type Compilation, type Pass, type Settings } from './pass.js';
import { place } from './place.js';
import { planBuffers } from './plan-buffers.js';
import { pruneNodes } from './prune-nodes.js';
import { pruneStages } from './prune-stages.js';
import { shareNodes } from './share-nodes.js';
import { shareStages } from './share-stages.js';
import { simplifyStages } from './simplify-stages.js';
import { tabulate } from './tabulate.js';

/** Placement follows simplification, which can remove doubles, and precedes fusion, which must not cross islands. */
const PASSES: readonly Pass[] = [
  infer,
  { name: 'substitute', run: (...args) => linked.substitute?.(...args) ?? 'there are no rules' },
  foldConstants,
  shareNodes,
  pruneNodes,
  expand,
  simplifyStages,
  shareStages,
  inlineScalars,
  pruneStages,
  place,
  inline,
  { name: 'relocate', isOptimisation: true, run: (...args) => linked.relocate?.(...args) ?? 'no op samples' },
  simplifyStages,
  tabulate,
  pruneStages,
  narrow,
  fuse,
  connect,
  planBuffers,
];

/** What one pass did. */
export interface PassReport {
  readonly name: string;
  /** In a few words. */
  readonly summary: string;
  /** One line for each edit to the compiler's state, such as `remove stages.4`. The wording is not stable. */
  readonly changes: readonly string[];
}

export function runPasses(graph: Graph, settings: Settings): { compilation: Compilation; passes: PassReport[] } {
  enablePatches();
  // An instance of its own, so that an application's immer settings do not matter.
  const immer = new Immer({ autoFreeze: true });
  const empty = {
    scope: settings.scope,
    metas: {},
    inputs: [],
    outputs: [],
    states: [],
    values: {},
    stages: {},
    places: {},
    steps: [],
    buffers: [],
    constants: [],
  };
  let compilation: Compilation = freeze({ graph, ...empty }, true);
  const passes: PassReport[] = [];
  for (const pass of PASSES) {
    if (pass.isOptimisation && !settings.backends[0].optimises) continue;
    let summary = '';
    const [next, patches] = immer.produceWithPatches(compilation, (draft) => {
      summary = pass.run(draft, compilation, settings);
    });
    compilation = next;
    passes.push({ name: pass.name, summary, changes: patches.map(describe) });
  }
  return { compilation, passes };
}

function describe({ op, path }: Patch): string {
  return `${op} ${path.join('.')}`;
}
