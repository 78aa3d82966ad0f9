// Writes test cases as code that can be pasted and run.
import { numberKey } from '../core/collections.js';
import { DEPTHS } from '../core/depth.js';
import { descOf } from '../core/desc.js';
import { Mat } from '../core/mat.js';
import { Named, type Call, type Sketch } from './sketch.js';

export function printValue(value: unknown): string {
  if (value instanceof Named) return value.name;
  if (value instanceof Mat) {
    const { depth, data } = value as Mat;
    return `new Mat(${printValue(descOf(value as Mat))}, new ${DEPTHS[depth].array.name}(${printValue([...data])}))`;
  }
  if (Array.isArray(value)) return `[${value.map(printValue).join(', ')}]`;
  if (typeof value === 'function') return String(value);
  if (typeof value === 'number') return numberKey(value);
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  return `{ ${Object.entries(value)
    .map(([key, item]) => `${key}: ${printValue(item)}`)
    .join(', ')} }`;
}

export function printSketch({ inputs, calls }: Sketch, outputs: readonly Named[]): string {
  const placeholder = ({ meta }: Named): string =>
    meta.kind === 'image'
      ? `new GMat("${meta.depth}", ${meta.channels})`
      : `new GScalar(${printValue({ channels: 'channels' in meta && meta.channels })})`;
  const names = [...inputs.keys()].map(({ name }) => name);
  const argumentsOf = ({ args }: Call): string[] => args.map(printValue).filter((text) => text !== '{  }');
  return [
    `import { ${['GComputation', 'GMat', 'GScalar', 'Mat', ...new Set(calls.map(({ op }) => op))].join(', ')} } from 'fusecv';`,
    ...[...inputs.keys()].map((input) => `const ${input.name} = ${placeholder(input)};`),
    ...calls.map((call) => `const ${call.name} = ${call.op}(${argumentsOf(call).join(', ')});`),
    `const pipeline = new GComputation({ ${names.join(', ')} }, { ${outputs.map(({ name }) => `"${name}": ${name}`).join(', ')} });`,
    `const inputs = {\n${[...inputs].map(([{ name }, value]) => `  ${name}: ${printValue(value)},\n`).join('')}};`,
    'console.log(await pipeline.apply(inputs));',
  ].join('\n');
}
