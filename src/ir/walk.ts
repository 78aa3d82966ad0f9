// Traversals of expressions. Inlining keeps expressions to a few hundred nodes, so these may recurse.
import { cached, unique } from '../core/collections.js';
import { Expr } from './expr.js';
import { Varies, type Form } from './forms.js';

/** Each distinct node once, arguments first. `descend` can keep the walk out of a node's arguments. */
export function nodesOf(root: Expr, descend: (expr: Expr) => boolean = () => true): Expr[] {
  const seen = new Set<Expr>();
  const visit = (expr: Expr): void => {
    if (seen.has(expr)) return;
    if (descend(expr)) expr.args.forEach(visit);
    seen.add(expr);
  };
  visit(root);
  return [...seen];
}

/** Rebuilds bottom-up: `change` sees each node after its arguments were rebuilt. */
export function rewrite(root: Expr, change: (expr: Expr) => Expr): Expr {
  const done = new Map<Expr, Expr>();
  const visit = (expr: Expr): Expr => cached(done, expr, () => change(expr.withArgs(expr.args.map(visit))));
  return visit(root);
}

/** The value of `root` in one channel, as an expression that no longer depends on the channel being computed. */
export function atChannel(root: Expr, channel: number): Expr {
  const done = new Map<Expr, Expr>();
  const specialise = (expr: Expr): Expr => {
    const { form, type, args } = expr;
    if (form.op === 'byChannel') return visit(args[channel]);
    const followsChannel = (form.op === 'load' || form.op === 'gather') && form.channel === 'same';
    return Expr.of(followsChannel ? { ...form, channel } : form, type, args.map(visit));
  };
  const visit = (expr: Expr): Expr =>
    expr.varies & Varies.channel ? cached(done, expr, () => specialise(expr)) : expr;
  return visit(root);
}

/** The loops in `roots` that have the counter of `loop` and lie within the same loops. They can run as one. */
export function siblingLoops(loop: Expr, roots: readonly Expr[]): Expr[] {
  const isSibling = ({ op, args, indices, isUniform }: Expr): boolean =>
    op === 'loop' &&
    args[0] === loop.args[0] &&
    !isUniform &&
    indices.length === loop.indices.length &&
    indices.every((index) => loop.indices.includes(index));
  return unique([loop, ...roots.flatMap((root) => nodesOf(root).filter(isSibling))]);
}

/** How a backend looks into an operand. A uniform reaches a kernel whole, and its parts are not there. */
export const isMadeBy = (op: Form['op'], expr: Expr): boolean => expr.op === op && !expr.isUniform;
