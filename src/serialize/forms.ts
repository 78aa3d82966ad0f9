// The nodes that are not one call of an exported op. A function that builds part of a graph is a `begin` node, which gives its
// parameters, and an `end` node, which takes its result. So a file is flat however deep they nest.
import { FuseError } from '../core/errors.js';
import { blaming, CallSite } from '../graph/call-site.js';
import { derive } from '../graph/derive.js';
import { beginFeedback, endFeedback } from '../graph/state.js';
import { GArray, isGValue, type GValue } from '../graph/values.js';
import { beginRegions } from '../ops/layout/map-regions.js';
import { malformed } from './format.js';
import type { Callable } from './ops.js';

interface Begun {
  readonly name: string;
  readonly site: CallSite;
  readonly end: (returned: unknown, site: CallSite) => GValue;
}

type Form = (site: CallSite, first: unknown, second: unknown) => unknown;

/** One for each file, since it remembers what has begun. */
export class Forms {
  /** By the first parameter. */
  readonly #begun = new Map<unknown, Begun>();

  readonly #forms: Readonly<Record<string, readonly [count: number, form: Form]>> = {
    'feedback.begin': [
      1,
      (site, initial) => {
        const previous = beginFeedback(site, initial);
        this.#begun.set(previous, { name: 'feedback', site, end: (next, last) => endFeedback(last, previous, next) });
        return previous;
      },
    ],
    'feedback.end': [2, (site, previous, next) => this.#end('feedback', site, previous, next)],
    'mapRegions.begin': [
      2,
      (site, src, rects) => {
        const { end, ...parameters } = beginRegions(site, src, rects);
        this.#begun.set(parameters.region, { name: 'mapRegions', site, end });
        return parameters;
      },
    ],
    'mapRegions.end': [2, (site, region, returned) => this.#end('mapRegions', site, region, returned)],
    derive: [2, (_, values, compute) => derive(values as GValue[], compute as Callable)],
    map: [
      2,
      (site, src, change) =>
        checked('map', site, src, 'a value of the graph that is no frame', isMappable).map(change as never),
    ],
    filter: [2, (site, src, keeps) => checked('filter', site, src, 'a GArray', isList).filter(keeps as never)],
  };

  named(name: string): Callable | undefined {
    if (!Object.hasOwn(this.#forms, name)) return undefined;
    const [count, form] = this.#forms[name];
    return (...args) => {
      const site = new CallSite(undefined);
      blaming(name, site, () => {
        if (args.length !== count) throw malformed('the number of arguments', String(count), args.length);
      });
      return form(site, args[0], args[1]);
    };
  }

  checkEnded(): void {
    for (const { name, site } of this.#begun.values())
      throw new FuseError('invalid_data', `${name}.begin has no ${name}.end (at ${site.toString()})`);
  }

  #end(name: string, site: CallSite, first: unknown, returned: unknown): GValue {
    const begun = this.#begun.get(first);
    blaming(`${name}.end`, site, () => {
      if (begun?.name !== name) throw malformed('args[0]', `from a ${name}.begin that has not ended yet`, first);
    });
    this.#begun.delete(first);
    return (begun as Begun).end(returned, site);
  }
}

const isMappable = (value: unknown): boolean => isGValue(value) && value.kind !== 'frame';
const isList = (value: unknown): boolean => value instanceof GArray;

function checked(
  name: string,
  site: CallSite,
  src: unknown,
  expected: string,
  test: (value: unknown) => boolean,
): GArray {
  return blaming(name, site, () => {
    if (!test(src)) throw malformed('args[0]', expected, src);
    return src as GArray;
  });
}
