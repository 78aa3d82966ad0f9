// Finds each query's nearest descriptors by trying all, tile by tile.
import { times } from '../../../../core/collections.js';
import { checkLimit } from '../../../../core/limits.js';
import type { Mat } from '../../../../core/mat.js';
import type { Task } from '../../../../core/task.js';
import type { HostContext } from '../../../../ir/stage.js';
import type { DescriptorNorm } from './descriptors.js';
import { RUN, TILE, visitDistances } from './distances.js';

/** A pair of descriptors, by their places in their lists. */
export interface DescriptorMatch {
  readonly queryIdx: number;
  readonly trainIdx: number;
  readonly distance: number;
}

export interface Search {
  readonly norm: DescriptorNorm;
  /** The most matches of one query. */
  readonly k: number;
  readonly maxDistance: number;
  readonly allows?: (queryIdx: number, trainIdx: number) => boolean;
}

/** What a match is counted as against the limit on memory. An engine's heap is smaller than that limit. */
const MATCH_BYTES = 256;

class Neighbours {
  readonly lists: DescriptorMatch[][];
  /** For each query, what a distance must be below to count. */
  readonly #bounds: Float64Array;
  #count = 0;

  /** Without `isSorted`, the lists never fill up, and stay in the order of `train`. */
  constructor(
    queries: number,
    readonly search: Search,
    readonly isSorted: boolean,
  ) {
    this.lists = times(queries, () => []);
    this.#bounds = new Float64Array(queries).fill(search.maxDistance * (1 + Number.EPSILON) + Number.MIN_VALUE);
  }

  takeTile([distances, least]: readonly Mat[], firstQuery: number, queries: number, firstTrain: number): void {
    const { data, stride, height } = distances;
    const bounds = this.#bounds.subarray(firstQuery, firstQuery + queries);
    const minima = least.data;
    for (let run = 0; run < least.height; run++) {
      const start = run * least.stride;
      const end = Math.min((run + 1) * RUN, height);
      for (let x = 0; x < queries; x++) {
        if (minima[start + x] >= bounds[x]) continue;
        for (let y = run * RUN; y < end; y++)
          if (data[y * stride + x] < bounds[x]) this.#take(firstQuery + x, firstTrain + y, data[y * stride + x]);
      }
    }
    checkLimit('the size of the matches, in bytes,', this.#count * MATCH_BYTES, 'memory');
  }

  #take(queryIdx: number, trainIdx: number, distance: number): void {
    const { k, allows } = this.search;
    if (allows && !allows(queryIdx, trainIdx)) return;
    const list = this.lists[queryIdx];
    if (list.length < k) this.#count++;
    let at = Math.min(list.length, k - 1);
    if (this.isSorted) for (; at > 0 && list[at - 1].distance > distance; at--) list[at] = list[at - 1];
    list[at] = { queryIdx, trainIdx, distance };
    if (this.isSorted && list.length === k) this.#bounds[queryIdx] = list[k - 1].distance;
  }
}

const rowsOf = (table: Mat, y: number, most: number): Mat =>
  table.roi({ x: 0, y, width: table.width, height: Math.min(most, table.height - y) });

/** For each row of `query`, nearest first. Of two that are equally near, the earlier comes first. */
export function* nearest(context: HostContext, query: Mat, train: Mat, search: Search): Task<DescriptorMatch[][]> {
  const { norm, k, maxDistance, allows } = search;
  if (maxDistance === Infinity && !allows)
    checkLimit('the size of the matches, in bytes,', query.height * Math.min(k, train.height) * MATCH_BYTES, 'memory');
  const neighbours = new Neighbours(query.height, search, k < train.height);
  for (let firstTrain = 0; firstTrain < train.height; firstTrain += TILE.train) {
    for (let firstQuery = 0; firstQuery < query.height; firstQuery += TILE.queries) {
      const tile = [rowsOf(query, firstQuery, TILE.queries), rowsOf(train, firstTrain, TILE.train)];
      yield* visitDistances(context, tile, { norm, length: query.width }, (results) =>
        neighbours.takeTile(results, firstQuery, tile[0].height, firstTrain),
      );
    }
  }
  if (!neighbours.isSorted) for (const list of neighbours.lists) list.sort((a, b) => a.distance - b.distance);
  return neighbours.lists;
}
