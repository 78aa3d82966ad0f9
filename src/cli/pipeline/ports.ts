// What a pipeline takes and gives, and how `--set` fills its inputs.
import { checkList, checkNumbers, invalid, plural, show } from '../../core/check.js';
import { FuseError } from '../../core/errors.js';
import { JOIN_PLANES } from '../../graph/frame-output.js';
import { kindOf, namedPorts, type Graph, type InputPort } from '../../graph/graph.js';

export type Input = Pick<InputPort, 'name' | 'kind' | 'depth' | 'channels'>;

export interface Ports {
  readonly inputs: readonly Input[];
  /** The names of the outputs that are images or frames. */
  readonly pictures: readonly string[];
  /** The names of the other outputs. */
  readonly values: readonly string[];
}

/** One `--set`. For an image, the text is its path. */
export type Assignment = readonly [name: string, text: string];

export const isPicture = ({ kind }: Pick<Input, 'kind'>): boolean => kind === 'image' || kind === 'frame';

const listed = (inputs: readonly Input[]): string => inputs.map(({ name }) => show(name)).join(', ') || 'none';

export function portsOf(graph: Graph): Ports {
  const outputs = graph.outputs.map(({ name, id }) => {
    const node = graph.nodes[id];
    // A frame leaves a graph as an opaque value, which a last op has joined from its planes.
    const isFrame = node.kind === 'op' && node.op === JOIN_PLANES;
    return { name, isPicture: isFrame || isPicture({ kind: kindOf(graph, id) }) };
  });
  return {
    inputs: namedPorts(graph.inputs).map(({ name, kind, depth, channels }) => ({ name, kind, depth, channels })),
    pictures: outputs.flatMap(({ name, isPicture }) => (isPicture ? [name] : [])),
    values: outputs.flatMap(({ name, isPicture }) => (isPicture ? [] : [name])),
  };
}

const DECIMAL = /^\s*[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?\s*$/i;

function numbersOf(subject: string, text: string, channels = 1): number[] {
  const parts = text.replace(/^\s*\[(.*)\]\s*$/s, '$1').split(',');
  if (parts.every((part) => DECIMAL.test(part)) && [1, channels].includes(parts.length))
    return checkNumbers(subject, parts.map(Number));
  throw invalid(subject, channels === 1 ? 'one number, such as 1.5' : `one number, or ${channels} with commas`, text);
}

function valueOf({ name, kind, channels }: Input, text: string): unknown {
  const subject = `--set ${name}`;
  if (kind === 'scalar') return numbersOf(subject, text, channels);
  let value: unknown = text;
  try {
    value = JSON.parse(text);
  } catch {
    // A word needs no quotes, but what starts as JSON has to be JSON.
    if (kind === 'array' || /^\s*[[{"]/.test(text)) throw invalid(subject, 'JSON', text);
  }
  return kind === 'array' ? checkList(subject, value) : value;
}

export interface Settings {
  /** The inputs that are no images, with their values. */
  readonly values: readonly (readonly [name: string, value: unknown])[];
  readonly images: readonly (readonly [input: Input, path: string])[];
  readonly unset: readonly Input[];
}

/** In the order of the inputs. Of two assignments to one, the later counts. */
export function settingsOf({ inputs }: Ports, assignments: readonly Assignment[]): Settings {
  const texts = new Map(assignments);
  const unknown = [...texts.keys()].find((name) => !inputs.some((input) => input.name === name));
  if (unknown !== undefined)
    throw new FuseError('unknown_input', `--set: there is no input ${show(unknown)}; the inputs are ${listed(inputs)}`);
  const given = inputs.flatMap((input) =>
    texts.has(input.name) ? [[input, texts.get(input.name) as string] as const] : [],
  );
  return {
    values: given.filter(([input]) => !isPicture(input)).map(([input, text]) => [input.name, valueOf(input, text)]),
    images: given.filter(([input]) => isPicture(input)),
    unset: inputs.filter(({ name }) => !texts.has(name)),
  };
}

/** The one input that is left for the files. */
export function fileInputOf({ unset }: Settings): Input {
  const [pictures, others] = [unset.filter(isPicture), unset.filter((input) => !isPicture(input))];
  if (others.length > 0) {
    const flags = others.map(({ name }) => `--set ${name}=VALUE`).join(' ');
    throw new FuseError('missing_input', `the pipeline has ${plural(others.length, 'input')} to set: add ${flags}`);
  }
  if (pictures.length === 1) return pictures[0];
  if (pictures.length === 0)
    throw new FuseError('invalid_argument', 'the pipeline has no image input left for the files');
  const hint = 'the files go to one, so give each of the others as --set NAME=FILE';
  throw new FuseError('missing_input', `the pipeline has the image inputs ${listed(pictures)}; ${hint}`);
}
