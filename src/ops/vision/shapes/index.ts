export { convexityDefects, isContourConvex, type ConvexityDefect } from './convexity.js';
export { fitEllipseAMS, fitEllipseDirect, fitLine3D } from './fit.js';
export type { ConvexHullOptions } from './hull.js';
export type { Point3 } from './line-3d.js';
export { matchShapes, type ShapeMatchMethod } from './match.js';
export {
  boxPoints,
  intersectConvexConvex,
  rotatedRectangleIntersection,
  type ConvexPolygon,
  type IntersectionOptions,
  type RectangleIntersection,
  type RotatedRectOperand,
} from './overlap.js';
export { minEnclosingTriangle } from './triangle.js';
export { Subdiv2D, type EdgeStep, type SubdivLocation, type SubdivVertex, type VoronoiFacet } from './subdiv.js';
export { emd, type EmdFlow, type EmdOptions, type EmdResult, type GroundDistance } from './emd.js';
export { houghLinesPointSet } from '../features/hough-points.js';
export { distanceTransformWithLabels, type DistanceLabelOptions } from '../regions/nearest-labels.js';
export { lineSegmentDetector, type LineSegment, type LineSegmentOptions } from '../features/line-segments.js';
export {
  generalizedHoughBallard,
  generalizedHoughGuil,
  type BallardMatch,
  type BallardOptions,
  type GeneralizedHoughOptions,
  type GuilOptions,
} from '../features/generalized-hough.js';
export type { GuilMatch } from '../features/guil.js';
export type { EdgeImages } from '../features/oriented-edges.js';
