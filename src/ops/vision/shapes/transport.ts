// The transportation problem, by the network simplex method. The basis is a tree of sources and sinks under an extra root. Amounts
// are whole, so they are exact, and Cunningham's choice of the arc that leaves keeps the method from cycling.

/** Costs are at most 1, and a saving below this is rounding. */
const LEAST_SAVING = 1e-13;

class Basis {
  /** Sources come first, then sinks, then the root. */
  readonly parents: Int32Array;
  /** On the arc between a node and its parent, which runs from a source or to a sink. */
  readonly amounts: Float64Array;
  /** An arc of the tree costs its sink's price less its source's. */
  readonly #prices: Float64Array;
  readonly #depths: Int32Array;
  readonly #children: Int32Array;
  readonly #nexts: Int32Array;
  readonly #previouses: Int32Array;
  readonly #stack: Int32Array;
  #row = 0;

  /** At first everything goes through the root, which costs more than any direct way. */
  constructor(
    readonly costs: Float64Array,
    readonly sources: number,
    readonly sinks: number,
    amounts: readonly number[],
  ) {
    const root = sources + sinks;
    const nodes = (): Int32Array => new Int32Array(root + 1).fill(-1);
    [this.parents, this.#children, this.#nexts, this.#previouses, this.#stack] = [
      nodes(),
      nodes(),
      nodes(),
      nodes(),
      nodes(),
    ];
    this.amounts = Float64Array.from(amounts);
    this.#prices = new Float64Array(root).fill(1).fill(-1, 0, sources);
    this.#depths = new Int32Array(root + 1).fill(1, 0, root);
    for (let node = 0; node < root; node++) this.#attach(node, root);
  }

  /** Brings in the best arc of the next rows that have a useful one. Returns whether there was any. */
  improve(): boolean {
    const { costs, sources, sinks } = this;
    const prices = this.#prices;
    const block = Math.sqrt(costs.length);
    let best = -1;
    for (let seen = 0, least = -LEAST_SAVING; seen < costs.length && (best < 0 || seen < block); seen += sinks) {
      const row = this.#row;
      const price = prices[row];
      for (let sink = 0, start = row * sinks; sink < sinks; sink++) {
        const reduced = costs[start + sink] + price - prices[sources + sink];
        if (reduced >= least) continue;
        least = reduced;
        best = start + sink;
      }
      this.#row = row + 1 === sources ? 0 : row + 1;
    }
    if (best >= 0) this.#pivot((best / sinks) | 0, sources + (best % sinks));
    return best >= 0;
  }

  #pivot(source: number, sink: number): void {
    const { parents, amounts, sources } = this;
    const depths = this.#depths;
    let apex = source;
    for (let other = sink; apex !== other;) {
      if (depths[apex] > depths[other]) apex = parents[apex];
      else other = parents[other];
    }
    // The cycle runs down to the source and up from the sink. The last arc on it that runs dry leaves.
    let moved = Infinity;
    let leaving = -1;
    for (let node = source; node !== apex; node = parents[node])
      if (node < sources && amounts[node] < moved) moved = amounts[(leaving = node)];
    for (let node = sink; node !== apex; node = parents[node])
      if (node >= sources && amounts[node] <= moved) moved = amounts[(leaving = node)];
    for (let node = source; node !== apex; node = parents[node]) amounts[node] += node < sources ? -moved : moved;
    for (let node = sink; node !== apex; node = parents[node]) amounts[node] += node < sources ? moved : -moved;
    const top = leaving < sources ? source : sink;
    for (let node = top, parent = source + sink - top, amount = moved; parent !== leaving;) {
      const above = parents[node];
      const own = amounts[node];
      this.#detach(node);
      this.#attach(node, parent);
      amounts[node] = amount;
      amount = own;
      parent = node;
      node = above;
    }
    this.#reprice(top);
  }

  /** Prices come from the parents' anew, so that rounding does not pile up. */
  #reprice(top: number): void {
    const { parents, costs, sources, sinks } = this;
    const prices = this.#prices;
    const stack = this.#stack;
    stack[0] = top;
    for (let count = 1; count > 0;) {
      const node = stack[--count];
      const parent = parents[node];
      this.#depths[node] = this.#depths[parent] + 1;
      prices[node] =
        prices[parent] +
        (node < sources ? -costs[node * sinks + parent - sources] : costs[parent * sinks + node - sources]);
      for (let child = this.#children[node]; child >= 0; child = this.#nexts[child]) stack[count++] = child;
    }
  }

  #attach(node: number, parent: number): void {
    const next = this.#children[parent];
    this.parents[node] = parent;
    this.#children[parent] = node;
    this.#nexts[node] = next;
    this.#previouses[node] = -1;
    if (next >= 0) this.#previouses[next] = node;
  }

  #detach(node: number): void {
    const next = this.#nexts[node];
    const previous = this.#previouses[node];
    if (next >= 0) this.#previouses[next] = previous;
    if (previous >= 0) this.#nexts[previous] = next;
    else this.#children[this.parents[node]] = next;
  }
}

export interface Shipment {
  readonly source: number;
  readonly sink: number;
  readonly amount: number;
}

/** The cheapest way to meet the demands. Amounts are whole and positive, with equal sums. `costs`, from 0 to 1, has a row for each source. */
export function cheapestShipments(
  supplies: readonly number[],
  demands: readonly number[],
  costs: Float64Array,
): Shipment[] {
  const basis = new Basis(costs, supplies.length, demands.length, [...supplies, ...demands]);
  while (basis.improve());
  const shipments: Shipment[] = [];
  basis.amounts.forEach((amount, node) => {
    const parent = basis.parents[node];
    if (amount > 0)
      shipments.push({ source: Math.min(node, parent), sink: Math.max(node, parent) - supplies.length, amount });
  });
  return shipments;
}
