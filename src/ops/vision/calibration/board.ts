// Picks a board out of a lattice of corners, and puts them in OpenCV's order.
import { times } from '../../../core/collections.js';
import type { Size } from '../../../core/desc.js';
import { areaOf, lengthOf } from './junction.js';
import { stepOf, type Lattice, type Site } from './lattice.js';

type Grid = readonly (readonly Site[])[];

/** A board fits its lattice in more places only if it is larger. */
const MOST_PLACES = 9;

/** The first corner of each whole rectangle of that size. */
function placesFor(lattice: Lattice, { width, height }: Size): Site[] {
  // For each site, the run of sites that starts there along its row, and then the run of such rows.
  const runs = new Map<Site | undefined, readonly [number, number]>();
  const backwards = lattice.sites.toSorted((a, b) => b.row - a.row || b.column - a.column);
  return backwards.filter((site) => {
    const across = 1 + (runs.get(lattice.at(site.column + 1, site.row))?.[0] ?? 0);
    const down = across < width ? 0 : 1 + (runs.get(lattice.at(site.column, site.row + 1))?.[1] ?? 0);
    runs.set(site, [across, down]);
    return down >= height;
  });
}

const medianOf = (values: number[]): number => values.sort((a, b) => a - b)[values.length >> 1];

const asymmetryOf = (grid: Grid): number => medianOf(grid.flat().map(({ centre }) => centre.asymmetry));

/** How far each square is from a parallelogram, as a share of its sides. */
const warpsOf = (grid: Grid): number[] =>
  grid.slice(1).flatMap((line, y) =>
    line.slice(1).map((d, x) => {
      const [a, b, c] = [grid[y][x], grid[y][x + 1], line[x]];
      const [u, v] = [stepOf(a, b), stepOf(a, c)];
      const miss = stepOf(u, stepOf(c, d));
      return Math.hypot(areaOf(miss, u), areaOf(miss, v)) / Math.abs(areaOf(u, v));
    }),
  );

/** A texture may have a few corners in rows, but less even ones than a board. The fewer they are, the more easily that happens. */
function isEven(grid: Grid): boolean {
  const leeway = Math.min((grid.length * grid[0].length) / 24, 1);
  return asymmetryOf(grid) <= 0.1 * leeway ** 2 && medianOf(warpsOf(grid)) <= 0.25 * leeway ** 0.5;
}

/** Whether the board ends on all sides, but for the few corners that the background may make with its rim. */
function isWhole(lattice: Lattice, grid: Grid): boolean {
  const sound = 4 * asymmetryOf(grid) + 0.01;
  const endsAt = (line: readonly Site[], across: number, down: number): boolean =>
    3 * line.filter((site) => lattice.goesOn(site, across, down, sound)).length <= line.length;
  const columnAt = (x: number): Site[] => grid.map((line) => line[x]);
  return (
    endsAt(grid[0], 0, -1) &&
    endsAt(grid[grid.length - 1], 0, 1) &&
    endsAt(columnAt(0), -1, 0) &&
    endsAt(columnAt(grid[0].length - 1), 1, 0)
  );
}

const quarterTurned = (grid: Grid): Grid => grid[0].map((_, x) => grid.map((line) => line[x]).reverse());

/** The cosine between its columns and the way down. */
function uprightness(grid: Grid): number {
  const [top, bottom] = [grid[0], grid[grid.length - 1]];
  const [x, y] = (['x', 'y'] as const).map((axis) =>
    top.reduce((sum, site, at) => sum + bottom[at][axis] - site[axis], 0),
  );
  return y / lengthOf({ x, y });
}

function startsDark([[first], [, diagonal]]: Grid): boolean {
  return first.contrast * (diagonal.column - first.column) * (diagonal.row - first.row) < 0;
}

/** The corners of a board of that size, row by row, or nothing. With `larger`, they may be those in the middle of a larger one. */
export function boardIn(lattice: Lattice, pattern: Size, larger: boolean): Site[] | undefined {
  const { sites } = lattice;
  const count = pattern.width * pattern.height;
  if (sites.length < count || (!larger && sites.length > 2 * count)) return undefined;
  const [column, row] = (['column', 'row'] as const).map(
    (axis) => sites.reduce((sum, site) => sum + site[axis], 0) / sites.length,
  );
  const places = [pattern, { width: pattern.height, height: pattern.width }].flatMap((size) =>
    placesFor(lattice, size).map((first) => {
      const offset = { x: first.column + (size.width - 1) / 2 - column, y: first.row + (size.height - 1) / 2 - row };
      return { first, size, distance: lengthOf(offset) };
    }),
  );
  const grid = places
    .sort((a, b) => a.distance - b.distance)
    .slice(0, MOST_PLACES)
    .map(({ first, size }) =>
      times(size.height, (y) => times(size.width, (x) => lattice.at(first.column + x, first.row + y) as Site)),
    )
    .find((each) => isEven(each) && (larger || isWhole(lattice, each)));
  if (!grid) return undefined;
  const turns: Grid[] = [grid];
  while (turns.length < 4) turns.push(quarterTurned(turns[turns.length - 1]));
  // With one odd side and one even, a half turn changes the colours, which therefore tell the ends apart.
  const hasEnds = (pattern.width + pattern.height) % 2 === 1;
  return turns
    .filter((each) => each.length === pattern.height && (!hasEnds || startsDark(each)))
    .reduce((a, b) => (uprightness(b) > uprightness(a) ? b : a))
    .flat();
}
