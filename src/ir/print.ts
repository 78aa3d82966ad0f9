import { numberKey } from '../core/collections.js';
import { countOf, type Expr } from './expr.js';
import { hintOf } from './sizes.js';
import { nodesOf } from './walk.js';

/** An expression as text: a line for each shared subexpression, then `assignment` and the result. */
export function printExpr(assignment: string, root: Expr): string {
  const nodes = nodesOf(root);
  const uses = new Map<Expr, number>();
  for (const arg of nodes.flatMap(({ args }) => args)) uses.set(arg, (uses.get(arg) ?? 0) + 1);
  const indices = nodes.filter(({ op }) => op === 'index');
  const texts = new Map<Expr, string>();
  const lines: string[] = [];
  for (const node of nodes) {
    const args = node.args.map((arg) => texts.get(arg)).join(', ');
    const text = printNode(node, args, indices);
    const isNamed = node.args.length > 0 && (uses.get(node) ?? 0) > 1;
    texts.set(node, isNamed ? `t${lines.length}` : text);
    if (isNamed) lines.push(`t${lines.length} = ${text}`);
  }
  return [...lines, `${assignment} ${texts.get(root)}`].join('\n');
}

function printNode(expr: Expr, args: string, indices: readonly Expr[]): string {
  const { form, type } = expr;
  switch (form.op) {
    case 'const':
      return numberKey(form.value);
    case 'size':
      return `size(${hintOf(form.dim)})`;
    case 'x':
    case 'y':
      return form.op;
    case 'index':
      return `i${indices.indexOf(expr)}`;
    case 'scalar':
      return `v${form.source}[${form.channel}]`;
    case 'lookup':
      return `table${hintOf(form.table.length)}[${args}]`;
    case 'loop':
      return `loop.${form.reducer}.${hintOf(countOf(expr.args[0]))}(${args})`;
    case 'load':
    case 'gather': {
      const element = `v${form.source}[${form.channel === 'same' ? 'c' : form.channel}]`;
      if (form.op === 'gather') return `${element}.sample(${args})`;
      return args === '0, 0'
        ? element
        : `${element}.at(${args}, ${[form.border.mode, ...form.border.values].join(' ')})`;
    }
    case 'cast':
      return `${type}(${args})`;
    default:
      return `${form.op}(${args})`;
  }
}
