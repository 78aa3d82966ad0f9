// JSON with a line for each input, node, output and constant, so that people can read it and a diff shows what changed.
import { isObject } from '../core/check.js';
import type { Json, JsonRecord } from './format.js';

const membersOf = (value: JsonRecord | readonly Json[], print: (member: Json) => string): string[] =>
  Array.isArray(value)
    ? value.map(print)
    : Object.entries(value).map(([key, member]) => `${JSON.stringify(key)}: ${print(member)}`);

/** On one line. */
export function printValue(value: Json): string {
  if (!isObject(value)) return JSON.stringify(value);
  const members = membersOf(value, printValue).join(', ');
  return Array.isArray(value) ? `[${members}]` : members ? `{ ${members} }` : '{}';
}

function printLines(value: Json, indent: string, print: (member: Json) => string): string {
  if (!isObject(value) || Object.keys(value).length === 0) return printValue(value);
  const [open, close] = Array.isArray(value) ? '[]' : '{}';
  return `${open}\n${indent}  ${membersOf(value, print).join(`,\n${indent}  `)}\n${indent}${close}`;
}

export const printGraph = (graph: JsonRecord): string =>
  `${printLines(graph, '', (section) => printLines(section, '  ', printValue))}\n`;
