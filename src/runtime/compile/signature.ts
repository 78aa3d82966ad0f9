// What tells one build of a graph from another: the formats of its inputs, their sides, and the constants that a run has told.
import { show } from '../../core/check.js';
import { sameItems, times } from '../../core/collections.js';
import type { Channels } from '../../core/depth.js';
import { showFormat, showSize } from '../../core/desc.js';
import { Mat } from '../../core/mat.js';
import { sameData } from '../../core/same-data.js';
import { nodeEntries, Pinned, type Graph, type InputPort } from '../../graph/graph.js';
import { equal, type Extent } from '../../ir/extents.js';
import { openSides } from '../../ir/shapes.js';
import { derived, hintOf, holds, Sized, Sizes, SizeScope } from '../../ir/sizes.js';
import type { Meta } from '../../ir/stage.js';
import type { InputDescs } from '../ports/inputs.js';
import { samePictureFormat, type Input, type PictureDesc } from '../ports/run-inputs.js';

type Described = Pick<Input, 'kind' | 'desc' | 'value'>;

export interface Signature {
  /** For each port. */
  readonly inputs: readonly Described[];
  /** Of all inputs in turn. */
  readonly sides: readonly number[];
  /** Where the results go. It bears on the choice of backend alone. */
  readonly into?: object;
}

const formatOf = (desc: PictureDesc): string =>
  'depth' in desc ? showFormat(desc) : `${desc.format} ${desc.matrix} ${desc.range}`;

function sidesOf({ binds }: InputPort, { desc, value }: Described): readonly number[] {
  return desc ? [desc.width, desc.height] : binds === 'side' ? (value as number[]) : [];
}

export function signatureOf(ports: readonly InputPort[], inputs: readonly Described[], into?: object): Signature {
  const sides: number[] = [];
  for (let at = 0; at < ports.length; at++) {
    const own = sidesOf(ports[at], inputs[at]);
    for (let side = 0; side < own.length; side++) sides.push(own[side]);
  }
  return { inputs, sides, into };
}

/** One that keeps none of the caller's values alive. */
export function withoutValues({ inputs, sides }: Signature): Signature {
  return {
    inputs: inputs.map(({ kind, desc, value }) => ({
      kind,
      desc,
      value: (kind === 'scalar' || value instanceof Pinned) && value,
    })),
    sides,
  };
}

export function sameFormats({ inputs: a }: Signature, { inputs: b }: Signature): boolean {
  for (let at = 0; at < a.length; at++) {
    const { kind, desc, value } = a[at];
    if (desc && !samePictureFormat(desc, b[at].desc as PictureDesc)) return false;
    if (kind === 'scalar' && (value as number[]).length !== (b[at].value as number[]).length) return false;
    if (value instanceof Pinned && !sameData(value, b[at].value)) return false;
  }
  return true;
}

/** Of inputs such as `compile` was told of, unless a format is open. */
export function typicalSignature({ inputs: ports }: Graph, descs: InputDescs): Signature | undefined {
  const inputs = ports.map(({ name, kind, channels = 1 }) => ({
    kind,
    desc: descs.get(name)?.desc,
    value: times(channels, () => 0),
  }));
  const isKnown = inputs.every(({ kind, desc }) => desc !== undefined || (kind !== 'image' && kind !== 'frame'));
  return isKnown ? signatureOf(ports, inputs) : undefined;
}

/** The graph with its pinned inputs as parameters of the ops that read them. */
export function withConstants(graph: Graph, { inputs }: Signature): Graph {
  const nodes = { ...graph.nodes };
  for (const [id, node] of nodeEntries(graph)) {
    if (node.kind !== 'op') continue;
    const [params, rest] = [{ ...node.params }, {} as Record<string, number>];
    for (const [name, input] of Object.entries(node.inputs)) {
      const value = inputs[graph.inputs.findIndex((port) => port.id === input)]?.value;
      if (value instanceof Pinned) params[name] = value.value;
      else rest[name] = input;
    }
    nodes[id] = { ...node, params, inputs: rest };
  }
  return { ...graph, nodes };
}

function showConstant(value: unknown): string {
  const text = value instanceof Mat || value === undefined ? show(value) : JSON.stringify(value);
  return text.length > 80 ? `${text.slice(0, 80)}…` : text;
}

/** What a build starts from. */
export interface Premises {
  readonly inputs: ReadonlyMap<string, Meta>;
  readonly scope: SizeScope | undefined;
  /** The formats and sizes that are fixed, in words. */
  readonly fixed: readonly string[];
}

export function premisesOf(
  { inputs: ports }: Graph,
  { inputs, sides }: Signature,
  isOpen: (port: InputPort) => boolean,
): Premises {
  const hasOpenSides = ports.some((port, at) => isOpen(port) && sidesOf(port, inputs[at]).length > 0);
  const scope = hasOpenSides ? new SizeScope(new Sizes(sides)) : undefined;
  const fixed: string[] = [];
  const opened: { name: string; extents: readonly Extent[] }[] = [];
  let end = 0;

  function extentsOf(port: InputPort, name: string, own: readonly number[]): readonly Extent[] {
    const start = (end += own.length) - own.length;
    if (!scope || !isOpen(port) || own.length === 0) return own;
    const extents = openSides(name, new Sized(scope, (sizes) => sizes.inputs), start, own.length);
    // Images that have one size mostly keep it, and their stages can then share a loop.
    const twin = opened.find((other) => own.length === 2 && sameItems(own, other.extents.map(hintOf)));
    if (!twin) return opened[opened.push({ name, extents }) - 1].extents;
    const tests = [equal(extents[0], twin.extents[0]), equal(extents[1], twin.extents[1])] as const;
    holds(
      `${name} has the size of ${twin.name}`,
      derived(tests, (across, down) => across && down),
    );
    return twin.extents;
  }

  const metas = ports.map((port, at): [string, Meta] => {
    const { kind, desc, value } = inputs[at];
    const name = port.label ?? `input ${show(port.name)}`;
    const [width, height] = extentsOf(port, name, sidesOf(port, inputs[at]));
    if (desc) fixed.push(`${name} is ${isOpen(port) ? '' : `${showSize(desc)} `}${formatOf(desc)}`);
    if (value instanceof Pinned) fixed.push(`${name} is ${showConstant(value.value)}`);
    if (desc) return [port.name, { ...desc, kind, width, height } as Meta];
    if (kind !== 'scalar') return [port.name, { kind } as Meta];
    const channels = (value as number[]).length as Channels;
    return [port.name, port.binds === 'side' ? { kind, channels, extent: width } : { kind, channels }];
  });
  return { inputs: new Map(metas), scope, fixed };
}
