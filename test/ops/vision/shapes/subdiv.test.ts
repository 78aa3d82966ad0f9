import { expect, test } from 'vitest';
import type { Rng } from '../../../../src/core/rng.js';
import * as f from '../../../../src/index.js';
import { expectFailure, longTest } from '../../../support/helpers.js';
import { near, pointsIn } from '../../../support/opencv.js';
import { sumOf } from '../../../support/plane.js';
import { gap } from '../../../support/scenes.js';
import { areaOf, cross, edgesOf, forSeeds, listOf, ring, scatter } from './figures.js';

const RECT = { x: 0, y: 0, width: 20, height: 20 };

/** Points on a grid, on a circle or in a line make most signs 0, or nearly so. */
const FIGURES = [
  (rng: Rng) => listOf(30, () => ({ x: 20 * rng.real(), y: 20 * rng.real() })),
  (rng: Rng) => scatter(rng, 1 + rng.below(40), 5).map(({ x, y }) => ({ x: 5 * x, y: 5 * y })),
  (rng: Rng) => scatter(rng, 40, 7).map(({ x, y }) => ({ x: 0.1 * x + 0.7 * y + 1, y: 0.7 * x - 0.1 * y + 1 })),
  (rng: Rng) => ring(3 + rng.below(30), 10, 10, 10),
  (rng: Rng) => scatter(rng, 9, 20).map(({ x }) => ({ x, y: x / 3 })),
];

function forMeshes(check: (mesh: f.Subdiv2D, points: f.Point[], rng: Rng) => void) {
  forSeeds(400, (rng, seed) => {
    const [mesh, points] = [new f.Subdiv2D(RECT), FIGURES[seed % FIGURES.length](rng)];
    const numbers = seed % 2 ? mesh.insert(points) : points.map((point) => mesh.insert(point));
    const distinct = points.filter((point, at) => points.findIndex((other) => gap(point, other) === 0) === at);
    expect(numbers).toEqual(points.map((point) => 4 + distinct.findIndex((other) => gap(point, other) === 0)));
    check(mesh, distinct, rng);
  });
}

test('the triangles fill the hull, and no circle through one holds a point', () =>
  forMeshes((mesh, points) => {
    const triangles = mesh.getTriangleList();
    expect(sumOf(triangles.map((corners) => Math.abs(areaOf(corners))))).toEqual(
      near(areaOf(f.convexHull(points)), 1e-9),
    );
    for (const corners of triangles.filter((each) => areaOf(each) > 1e-9)) {
      const lifted = (point: f.Point) =>
        sumOf(corners.map((a, at) => gap(a, point) ** 2 * cross(point, corners[(at + 1) % 3], corners[(at + 2) % 3])));
      expect(Math.max(...points.map(lifted))).toBeLessThan(1e-8);
    }
    expect(Math.min(...triangles.map(areaOf))).toBeGreaterThan(-1e-9);
    // Euler's formula.
    expect(mesh.getEdgeList()).toHaveLength(points.length + triangles.length - 1);
  }));

test('the facets share the rectangle out by the nearest point', () =>
  forMeshes((mesh, points, rng) => {
    const nearest = (probe: f.Point) => Math.min(...points.map((point) => gap(point, probe)));
    const facets = mesh.getVoronoiFacetList();
    expect(facets.map(({ center }) => center)).toEqual(points);
    expect(sumOf(facets.map((facet) => areaOf(facet.points)))).toEqual(near(400, 1e-8));
    const excess = facets.flatMap((facet) => facet.points.map((corner) => gap(corner, facet.center) - nearest(corner)));
    expect(Math.max(...excess)).toBeLessThan(1e-9);
    expect(mesh.getVoronoiFacetList([4])).toEqual([facets[0]]);
    for (const probe of listOf(9, () => ({ x: 30 * rng.real() - 5, y: 30 * rng.real() - 5 })))
      expect(gap(mesh.findNearest(probe)!.point, probe)).toEqual(near(nearest(probe), 1e-9));
  }));

test('a point is located, and the edges lead round what holds it', () => {
  const [mesh, corners] = [new f.Subdiv2D(RECT), pointsIn([2, 2, 10, 2, 2, 8])];
  mesh.insert([...corners, { x: 19, y: 19 }]);
  expect(mesh.locate(corners[1])).toEqual({ location: 'vertex', edge: 0, vertex: 5 });
  expect(mesh.locate({ x: -1, y: 3 }).location).toBe('outside_rect');
  const on = mesh.locate({ x: 6, y: 5 });
  expect([on.location, mesh.edgeOrg(on.edge).vertex + mesh.edgeDst(on.edge).vertex]).toEqual(['on_edge', 5 + 6]);
  const { location, edge } = mesh.locate({ x: 3, y: 3 });
  const sides = [edge, mesh.getEdge(edge, 'next_around_left'), mesh.getEdge(edge, 'prev_around_left')];
  expect(location).toBe('inside');
  expect(new Set(sides.map((side) => [mesh.edgeOrg(side).point, mesh.edgeDst(side).point]))).toEqual(
    new Set(edgesOf(corners)),
  );
  expect(mesh.edgeDst(mesh.rotateEdge(edge, 1))).toEqual({ vertex: 0, point: { x: 6, y: 5 } });
  expect(mesh.nextEdge(edge)).toBe(mesh.symEdge(sides[2]));
  expect(mesh.getEdge(edge, 'prev_around_dst')).toBe(mesh.symEdge(sides[1]));
  for (const pivot of ['org', 'dst', 'left', 'right'] as const)
    expect(mesh.getEdge(mesh.getEdge(edge, `next_around_${pivot}`), `prev_around_${pivot}`)).toBe(edge);
  expect(mesh.edgeOrg(mesh.getVertex(6).firstEdge)).toEqual({ vertex: 6, point: corners[2] });
  expect(mesh.getLeadingEdgeList().map((each) => mesh.edgeDst(each).point)).toEqual(
    mesh.getTriangleList().map((each) => each[1]),
  );
});

test('it may be empty or have no size, and a refused list changes nothing', async () => {
  const mesh = new f.Subdiv2D(RECT);
  await expectFailure(() => mesh.insert(pointsIn([1, 1, 21, 1])), 'invalid_argument', /points\[1\].*\(20, 20\)/);
  await expectFailure(() => mesh.insert({ x: NaN, y: 0 }), 'invalid_argument', /point\.x/);
  await expectFailure(() => mesh.nextEdge(0), 'invalid_argument', /edge/);
  await expectFailure(() => mesh.getVoronoiFacetList([4]), 'invalid_argument', /vertices\[0\]/);
  await expectFailure(() => new f.Subdiv2D({ ...RECT, width: -1 }), 'invalid_argument', /rect\.width/);
  expect([mesh.getTriangleList(), mesh.getEdgeList(), mesh.getVoronoiFacetList(), mesh.findNearest(RECT)]).toEqual([
    [],
    [],
    [],
    null,
  ]);
  mesh.insert({ x: 3, y: 3 });
  mesh.initDelaunay({ x: 3, y: 3, width: 0, height: 0 });
  expect([mesh.insert({ x: 3, y: 3 }), mesh.findNearest(RECT)!.vertex]).toEqual([4, 4]);
});

test('points that differ by next to nothing stay apart', () => {
  const mesh = new f.Subdiv2D(RECT);
  mesh.insert(listOf(9, (at) => ({ x: (at % 3) * 1e-300, y: Math.floor(at / 3) * 1e-300 })));
  expect(mesh.getTriangleList()).toHaveLength(8);
});

longTest('very many points in the order of a curve or a grid are no trouble', () => {
  const [curve, grid] = [0, 1].map(() => new f.Subdiv2D({ x: 0, y: 0, width: 1e10, height: 1e10 }));
  curve.insert(listOf(30_000, (at) => ({ x: 30_000 - at, y: (30_000 - at) ** 2 })));
  grid.insert(listOf(40_000, (at) => ({ x: 1e7 * (at % 200), y: 1e7 * Math.floor(at / 200) })));
  expect([curve, grid].map((mesh) => mesh.getTriangleList().length)).toEqual([29_998, 2 * 199 * 199]);
});
