// The minimum cut of a grid with eight neighbours, by Boykov and Kolmogorov's two search trees. Links are implied by the grid and
// capacities are whole, so a flow is exact. It stays when the terminals change, as Kohli and Torr propose, so that a later cut
// only has to correct the one before.
import { allocate } from '../../../core/limits.js';

/** Across and down. The opposite of a way is `way ^ 1`, and the even ones lead to earlier pixels. */
export const WAYS = [
  [-1, 0],
  [0, -1],
  [-1, -1],
  [1, -1],
].flatMap(([dx, dy]) => [
  [dx, dy],
  [0 - dx, 0 - dy],
]);

const [FREE, SOURCE, SINK] = [0, 1, 2];

/** Parents that are not one of the ways. */
const [TERMINAL, ORPHAN] = [8, 9];

const FAR = 0x3fffffff;

/** Nodes are pixels, row by row, within a margin of one node that has no links. */
export class GridCut {
  readonly pitch: number;
  readonly #steps: Int32Array;
  /** What each node can still send each way. */
  readonly #spare: Int32Array;
  /** What the source can still send to each node, or if negative, what that can send to the sink. */
  readonly #excess: Int32Array;
  readonly #pulls: Int32Array;
  readonly #trees: Uint8Array;
  readonly #parents: Uint8Array;
  /** A node's distance from its terminal, as it was known at the time in its stamp. */
  readonly #depths: Int32Array;
  readonly #stamps: Int32Array;
  /** The queue of nodes that may grow: 0 outside it, and the node itself at its end. */
  readonly #next: Int32Array;
  readonly #orphans: number[] = [];
  #first = 0;
  #last = 0;
  #time = 0;

  constructor(width: number, height: number) {
    const pitch = (this.pitch = width + 1);
    const count = pitch * (height + 2) + 1;
    const words = (each: number): Int32Array => allocate(4 * each * count, () => new Int32Array(each * count));
    this.#steps = Int32Array.from(WAYS, ([dx, dy]) => dy * pitch + dx);
    this.#spare = words(WAYS.length);
    this.#excess = words(1);
    this.#pulls = words(1);
    this.#depths = words(1);
    this.#stamps = words(1);
    this.#next = words(1);
    this.#trees = new Uint8Array(count);
    this.#parents = new Uint8Array(count);
  }

  nodeAt(x: number, y: number): number {
    return (y + 1) * this.pitch + x + 1;
  }

  /** What it costs to part a node from a neighbour. All links come before the first cut. */
  link(node: number, way: number, capacity: number): void {
    this.#spare[8 * node + way] = this.#spare[8 * (node + this.#steps[way]) + (way ^ 1)] = capacity;
  }

  /** How much more it costs to leave a node with the sink than with the source. */
  pull(node: number, amount: number): void {
    this.#excess[node] += amount - this.#pulls[node];
    this.#pulls[node] = amount;
  }

  /** After a cut. A node that could be on either side is with the source. */
  isWithSource(node: number): boolean {
    return this.#trees[node] !== SINK;
  }

  cut(): void {
    this.#plant();
    for (let node = this.#first; node !== 0; node = this.#first) {
      const bridge = this.#trees[node] === FREE ? -1 : this.#grow(node);
      if (bridge < 0) {
        this.#first = this.#next[node] === node ? 0 : this.#next[node];
        this.#next[node] = 0;
        continue;
      }
      if (this.#trees[node] === SOURCE) this.#augment(node, bridge);
      else this.#augment(node + this.#steps[bridge], bridge ^ 1);
      this.#time++;
      for (let orphan = this.#orphans.pop(); orphan !== undefined; orphan = this.#orphans.pop()) this.#adopt(orphan);
    }
  }

  /** Every node with a terminal is a root. Only those at the rim of a tree have anywhere to grow. */
  #plant(): void {
    const [steps, spare, excess, trees] = [this.#steps, this.#spare, this.#excess, this.#trees];
    const end = excess.length - this.pitch - 1;
    // Most paths are one link long, and need no trees.
    for (let node = this.pitch + 1; node < end; node++) {
      for (let way = 0; way < 8 && excess[node] > 0; way++) {
        const other = node + steps[way];
        const flow = Math.min(excess[node], -excess[other], spare[8 * node + way]);
        if (flow <= 0) continue;
        excess[node] -= flow;
        excess[other] += flow;
        spare[8 * node + way] -= flow;
        spare[8 * other + (way ^ 1)] += flow;
      }
    }
    for (let node = 0; node < excess.length; node++)
      trees[node] = excess[node] > 0 ? SOURCE : excess[node] < 0 ? SINK : FREE;
    this.#parents.fill(TERMINAL);
    this.#depths.fill(1);
    this.#stamps.fill((this.#time = 0));
    for (let node = this.pitch + 1; node < end; node++) {
      let differences = 0;
      for (let way = 0; way < 8; way++) differences |= trees[node] ^ trees[node + steps[way]];
      if (differences !== 0 && trees[node] !== FREE) this.#activate(node);
    }
  }

  #activate(node: number): void {
    if (this.#next[node] !== 0) return;
    if (this.#first === 0) this.#first = node;
    else this.#next[this.#last] = node;
    this.#next[node] = this.#last = node;
  }

  /** Takes free neighbours into the node's tree, until it finds a way to the other tree. Without one it gives -1. */
  #grow(node: number): number {
    const trees = this.#trees;
    const stamps = this.#stamps;
    const depths = this.#depths;
    const tree = trees[node];
    for (let way = 0; way < 8; way++) {
      const other = node + this.#steps[way];
      if (this.#spare[tree === SOURCE ? 8 * node + way : 8 * other + (way ^ 1)] === 0) continue;
      if (trees[other] === FREE) {
        trees[other] = tree;
        this.#activate(other);
      } else if (trees[other] !== tree) return way;
      else if (stamps[other] > stamps[node] || depths[other] <= depths[node] + 1) continue;
      this.#parents[other] = way ^ 1;
      stamps[other] = stamps[node];
      depths[other] = depths[node] + 1;
    }
    return -1;
  }

  /** Fills the path that leaves the source's tree at `start`. */
  #augment(start: number, way: number): void {
    const end = start + this.#steps[way];
    const flow = Math.min(this.#spare[8 * start + way], this.#narrowest(start, true), this.#narrowest(end, false));
    this.#spare[8 * start + way] -= flow;
    this.#spare[8 * end + (way ^ 1)] += flow;
    this.#send(start, flow);
    this.#send(end, -flow);
  }

  /** The least that is spare between a node and its terminal. */
  #narrowest(node: number, isSource: boolean): number {
    const parents = this.#parents;
    let least = FAR;
    for (let way = parents[node]; way !== TERMINAL; way = parents[node]) {
      const parent = node + this.#steps[way];
      least = Math.min(least, this.#spare[isSource ? 8 * parent + (way ^ 1) : 8 * node + way]);
      node = parent;
    }
    return Math.min(least, Math.abs(this.#excess[node]));
  }

  /** From the terminal to a node, or back if `flow` is negative. A link that fills up leaves an orphan. */
  #send(node: number, flow: number): void {
    const parents = this.#parents;
    const spare = this.#spare;
    for (let way = parents[node]; way !== TERMINAL; way = parents[node]) {
      const parent = node + this.#steps[way];
      const down = (spare[8 * parent + (way ^ 1)] -= flow);
      const up = (spare[8 * node + way] += flow);
      if (down === 0 || up === 0) this.#orphan(node);
      node = parent;
    }
    if ((this.#excess[node] -= flow) === 0) this.#orphan(node);
  }

  #orphan(node: number): void {
    this.#parents[node] = ORPHAN;
    this.#orphans.push(node);
  }

  /** Gives an orphan the parent that is nearest to the terminal, or else frees it and orphans its children. */
  #adopt(node: number): void {
    const trees = this.#trees;
    const steps = this.#steps;
    const tree = trees[node];
    let best = -1;
    let least = FAR;
    let open = 0;
    for (let way = 0; way < 8; way++) {
      const other = node + steps[way];
      if (trees[other] !== tree || this.#spare[tree === SINK ? 8 * node + way : 8 * other + (way ^ 1)] === 0) continue;
      open |= 1 << way;
      const depth = this.#depthOf(other);
      if (depth >= least) continue;
      least = depth;
      best = way;
    }
    if (best >= 0) {
      this.#parents[node] = best;
      this.#stamps[node] = this.#time;
      this.#depths[node] = least + 1;
      return;
    }
    trees[node] = FREE;
    for (let way = 0; way < 8; way++) {
      const other = node + steps[way];
      if (trees[other] !== tree) continue;
      if (open & (1 << way)) this.#activate(other);
      if (this.#parents[other] === (way ^ 1)) this.#orphan(other);
    }
  }

  /** `FAR` if an orphan lies on the way. The nodes that are passed remember the answer. */
  #depthOf(start: number): number {
    const parents = this.#parents;
    const stamps = this.#stamps;
    const steps = this.#steps;
    const time = this.#time;
    let node = start;
    let depth = 0;
    for (; parents[node] < TERMINAL && stamps[node] !== time; depth++) node += steps[parents[node]];
    if (parents[node] === ORPHAN) return FAR;
    depth += this.#depths[node];
    for (let each = start, rest = depth; each !== node; each += steps[parents[each]]) {
      stamps[each] = time;
      this.#depths[each] = rest--;
    }
    return depth;
  }
}
