import { invalid } from '../../../core/check.js';
import { numeric, type Arg } from '../../../graph/args.js';

/** The same kind of number, with an upper bound. */
export function upTo(most: number, { parse }: Arg<number>): Arg<number> {
  return numeric((subject, value) => {
    if ((parse(subject, value) as number) > most) throw invalid(subject, `at most ${most}`, value);
    return value as number;
  });
}
