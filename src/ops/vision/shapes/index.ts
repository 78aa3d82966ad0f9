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
