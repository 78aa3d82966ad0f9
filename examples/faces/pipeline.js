// Finds the faces in a frame with BlazeFace, and blurs them. Node and the page share it.
import { cvtColor, derive, draw, fill, gaussianBlur, GComputation, GMat, resize, select, size } from 'fusecv';
import { blobFromImage, blobRectsToImageRects, infer, nmsBoxes } from 'fusecv/infer';

const SIDE = 256;
const BLOB = { size: { width: SIDE, height: SIDE }, fit: 'contain', mean: 127.5, scale: 1 / 127.5, layout: 'nhwc' };
const LEAST_SCORE = 0.5;

/** The network has two grids. Each cell has some anchors, and each anchor a score and 16 numbers, of which 4 are its box. */
const GRIDS = [
  { cells: 16, anchors: 2, scores: 'Identity:0', boxes: 'Identity_2:0' },
  { cells: 8, anchors: 6, scores: 'Identity_1:0', boxes: 'Identity_3:0' },
];

/** The boxes of one grid that score enough, in the blob's pixels. */
function decode({ cells, anchors }, scores, boxes) {
  const found = [];
  scores.data.forEach((logit, at) => {
    const score = 1 / (1 + Math.exp(-logit));
    if (score < LEAST_SCORE) return;
    const cell = Math.floor(at / anchors);
    const [x, y] = [cell % cells, Math.floor(cell / cells)].map((index) => ((index + 0.5) * SIDE) / cells);
    const [dx, dy, width, height] = boxes.data.subarray(16 * at);
    found.push({ x: x + dx - width / 2, y: y + dy - height / 2, width, height, score });
  });
  return found;
}

function findFaces(model, frame) {
  const outputs = infer(model, blobFromImage(frame, BLOB));
  const grids = GRIDS.map((grid) =>
    derive([outputs[grid.scores], outputs[grid.boxes]], (scores, boxes) => decode(grid, scores, boxes)),
  );
  const best = derive(grids, (...lists) => {
    const boxes = lists.flat();
    const scores = boxes.map(({ score }) => score);
    return nmsBoxes(boxes, scores, LEAST_SCORE, 0.3).map((index) => boxes[index]);
  });
  return blobRectsToImageRects(best, size(frame), BLOB);
}

/** A box reaches from the brows to the chin, so the oval is larger and higher. */
const ovalOver = ({ x, y, width, height }) => ({
  type: 'ellipse',
  center: { x: x + width / 2, y: y + 0.4 * height },
  size: { width: 1.4 * width, height: 1.7 * height },
  filled: true,
  color: 255,
});

/** From an RGBA `frame` to the list of `faces` and the `picture`. */
export function faceBlurring(model) {
  const frame = new GMat('u8', 4);
  const faces = findFaces(model, frame);
  const mask = draw(fill(cvtColor(frame, 'gray'), 0), faces.map(ovalOver));
  const blurred = resize(gaussianBlur(resize(frame, { width: 40 }, { interpolation: 'area' }), 5), size(frame));
  return new GComputation({ frame }, { faces, picture: select(blurred, frame, mask) });
}
