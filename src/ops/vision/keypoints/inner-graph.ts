// Dense work on images whose number and sizes only a host stage knows, as with the octaves of a pyramid or the tiles of a table.
import type { Mat } from '../../../core/mat.js';
import type { Task } from '../../../core/task.js';
import { hostValue, image, listOf, numeric } from '../../../graph/args.js';
import { captureGraph } from '../../../graph/capture.js';
import { defineOp } from '../../../graph/define-op.js';
import type { Graph } from '../../../graph/graph.js';
import { GMat, GOpaque } from '../../../graph/values.js';
import type { ImageRef } from '../../../ir/language.js';
import type { StageBuilder } from '../../../ir/stage-builder.js';
import type { HostContext } from '../../../ir/stage.js';

/** It is lent the images that the stages made. */
type Visitor = (results: readonly Mat[]) => void;

export type InnerGraph<Choice> = (
  context: HostContext,
  images: readonly Mat[],
  choice: Choice,
  visit: Visitor,
) => Task<unknown>;

interface InnerSpec<Choice> {
  /** Of the op that it works for. */
  readonly name: string;
  readonly links: readonly (() => void)[];
  readonly define: (stages: StageBuilder, images: readonly ImageRef[], choice: Choice) => readonly ImageRef[];
}

/** Runs on the backend of the graph that it is called in. Each `choice` of constants takes a build, which serves all sizes. */
export function innerGraph<Choice>({ name, links, define }: InnerSpec<Choice>): InnerGraph<Choice> {
  const op: (images: GMat[], choice: GOpaque, visit: GOpaque) => GOpaque = defineOp({
    name,
    links,
    args: { images: listOf(image, 1, 2), choice: numeric((_, value) => value), visit: hostValue },
    returns: 'opaque',
    format: () => ({}),
    size: ({ images }) => images[0],
    define: ({ images, choice, visit }, stages) =>
      stages.host({ kind: 'opaque' }, [visit, ...define(stages, images, choice as Choice)], ([visitor, ...results]) =>
        (visitor as Visitor)(results as Mat[]),
      ),
  });
  const named = <T>(images: readonly T[]): Record<string, T> => Object.fromEntries(images.entries());
  let graph: Graph | undefined;
  return ({ runGraph }, images, choice, visit) => {
    if (!graph) {
      const [placeholders, ports] = [images.map(() => new GMat()), { choice: new GOpaque(), visit: new GOpaque() }];
      graph = captureGraph({ ...named(placeholders), ...ports }, { done: op(placeholders, ports.choice, ports.visit) });
    }
    return runGraph(graph, { ...named(images), choice, visit });
  };
}
