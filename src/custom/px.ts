// The functions of the pixel language. The rest of it is the methods of Expr.
export { constant } from '../ir/expr.js';
export { byChannel, lookup, loop } from '../ir/language.js';
export { exp, log } from '../ops/support/elementary.js';
import type { Expr } from '../ir/expr.js';
import { angleOf, cosineAndSine } from '../ops/support/elementary.js';

/** Of a float in radians. */
export const cos = (angle: Expr): Expr => cosineAndSine(angle, false)[0];

/** Of a float in radians. */
export const sin = (angle: Expr): Expr => cosineAndSine(angle, false)[1];

/** The angle of the floats `(x, y)`, from 0 to 2π. */
export const angle = (x: Expr, y: Expr): Expr => angleOf(x, y, 2 * Math.PI);
