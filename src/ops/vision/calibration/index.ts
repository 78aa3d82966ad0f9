export { findChessboardCorners, type ChessboardOptions } from './chessboard.js';
export { drawChessboardCorners, type DrawChessboardOptions } from './draw-corners.js';
