// A kernel's module, written as bytes for the engine and as text for `explain()`.
import { internalError } from '../../../core/errors.js';
import { OPCODES } from './opcodes.js';

export type ValueType = 'i32' | 'i64' | 'v128';

export interface Instruction {
  readonly op: string;
  /** For a memory access, its offset and then its lane, if it has one. */
  readonly immediates: readonly number[];
}

/** A function from `params` i32 values to nothing. */
export interface Func {
  readonly comment: string;
  readonly params: number;
  readonly locals: readonly ValueType[];
  readonly body: readonly Instruction[];
}

const TYPE_CODES = { i32: 0x7f, i64: 0x7e, v128: 0x7b };
/** An import's maximum only bounds the memories that it accepts, and reserves nothing. */
const MOST_PAGES = 32768;
const NO_RESULT = 0x40;

const accessesMemory = (op: string): boolean => /\.(load|store)/.test(op);

function pushByte(bytes: number[], value: number): void {
  bytes.push(value);
}

function pushUnsigned(bytes: number[], value: number): void {
  let rest = value;
  for (; rest >= 0x80; rest >>>= 7) bytes.push((rest & 0x7f) | 0x80);
  bytes.push(rest);
}

function pushSigned(bytes: number[], value: number): void {
  let rest = value;
  for (; rest < -0x40 || rest >= 0x40; rest >>= 7) bytes.push((rest & 0x7f) | 0x80);
  bytes.push(rest & 0x7f);
}

function counted(count: number, content: readonly number[]): number[] {
  const bytes: number[] = [];
  pushUnsigned(bytes, count);
  return bytes.concat(content);
}

const sized = (content: readonly number[]): number[] => counted(content.length, content);
const list = (items: readonly (readonly number[])[]): number[] =>
  counted(items.length, ([] as number[]).concat(...items));
const name = (text: string): number[] => sized(Array.from(text, (letter) => letter.charCodeAt(0)));
const section = (id: number, items: readonly (readonly number[])[]): number[] => [id].concat(sized(list(items)));

function encodeBody({ locals, body }: Func): number[] {
  const bytes = list(locals.map((type) => [1, TYPE_CODES[type]]));
  for (let index = 0; index < body.length; index++) {
    const { op, immediates } = body[index];
    const head = HEADS.get(op) ?? headOf(op);
    for (let at = 0; at < head.length; at++) bytes.push(head[at]);
    const push = op === 'i32.const' ? pushSigned : op === 'v128.const' ? pushByte : pushUnsigned;
    for (let at = 0; at < immediates.length; at++) push(bytes, immediates[at]);
  }
  bytes.push(0x0b);
  return sized(bytes);
}

const HEADS = new Map<string, readonly number[]>();

/** The bytes before an instruction's immediates. An alignment is only a hint, and rows are read at any byte. */
function headOf(op: string): readonly number[] {
  const opcode = OPCODES.get(op);
  if (!opcode) throw internalError(`There is no instruction ${op}`);
  const head = [...opcode, ...(accessesMemory(op) ? [0] : op === 'loop' || op === 'if' ? [NO_RESULT] : [])];
  HEADS.set(op, head);
  return head;
}

/** A module that imports `env.memory` and exports its last function as `run`. */
export function encodeModule(functions: readonly Func[], isShared = false): Uint8Array<ArrayBuffer> {
  const types = functions.map(({ params }) => [0x60, ...sized(Array<number>(params).fill(TYPE_CODES.i32)), 0]);
  return new Uint8Array(
    [0x00, 0x61, 0x73, 0x6d, 1, 0, 0, 0].concat(
      section(1, types),
      section(2, [
        [...name('env'), ...name('memory'), 0x02, ...(isShared ? [3, 0, ...counted(MOST_PAGES, [])] : [0, 0])],
      ]),
      section(
        3,
        functions.map((_, index) => counted(index, [])),
      ),
      section(7, [[...name('run'), 0x00, ...counted(functions.length - 1, [])]]),
      section(10, functions.map(encodeBody)),
    ),
  );
}

function printInstruction({ op, immediates }: Instruction): string {
  if (op === 'v128.const') return `${op} i8x16 ${immediates.join(' ')}`;
  if (!accessesMemory(op)) return [op, ...immediates].join(' ');
  return [op, ...(immediates[0] ? [`offset=${immediates[0]}`] : []), 'align=1', ...immediates.slice(1)].join(' ');
}

function printFunc({ comment, params, locals, body }: Func, isExported: boolean): string[] {
  const lines = [`  ;; ${comment}`, `  (func${isExported ? ' (export "run")' : ''} (param${' i32'.repeat(params)})`];
  if (locals.length > 0) lines.push(`    (local ${locals.join(' ')})`);
  let depth = 2;
  for (const instruction of body) {
    if (instruction.op === 'end') depth--;
    lines.push('  '.repeat(depth) + printInstruction(instruction));
    if (instruction.op === 'loop' || instruction.op === 'if') depth++;
  }
  return [...lines, '  )'];
}

/** The same module in the WebAssembly text format. */
export function printModule(functions: readonly Func[], isShared = false): string {
  const printed = functions.flatMap((func, index) => printFunc(func, index === functions.length - 1));
  return [
    '(module',
    `  (import "env" "memory" (memory 0${isShared ? ` ${MOST_PAGES} shared` : ''}))`,
    ...printed,
    ')',
  ].join('\n');
}
