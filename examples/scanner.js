// Finds a sheet of paper in a photograph, straightens it and makes it black and white: node examples/scanner.js IN OUT
import {
  adaptiveThreshold,
  approxPolyDP,
  arcLength,
  canny,
  contourArea,
  convexHull,
  derive,
  dilate,
  evaluate,
  findContours,
  FuseError,
  gaussianBlur,
  getPerspectiveTransform,
  warpPerspective,
} from 'fusecv';
import { writeImage } from 'fusecv/node';
import { fromUser, readGrey, runCommand } from './command.js';

const PAGE = { width: 840, height: 1188 };
const PAGE_CORNERS = [
  [0, 0],
  [1, 0],
  [1, 1],
  [0, 1],
].map(([x, y]) => ({ x: x * (PAGE.width - 1), y: y * (PAGE.height - 1) }));

function pageTransform(contours) {
  const [largest] = contours
    .map((contour) => convexHull(contour))
    .map((hull) => approxPolyDP(hull, 0.02 * arcLength(hull, true), true))
    .filter((corners) => corners.length === 4)
    .sort((a, b) => contourArea(b) - contourArea(a));
  if (!largest) throw new FuseError('invalid_data', 'there is no sheet of paper in the photograph');
  // A hull runs clockwise on the screen, so only its start has to be found.
  const sums = largest.map(({ x, y }) => x + y);
  const first = sums.indexOf(Math.min(...sums));
  return getPerspectiveTransform([...largest.slice(first), ...largest.slice(0, first)], PAGE_CORNERS);
}

await runCommand(async (_, input, output) => {
  if (!output) throw new FuseError('invalid_argument', 'usage: node examples/scanner.js IN OUT');
  const grey = await readGrey(input);
  const { contours } = findContours(dilate(canny(gaussianBlur(grey, 5), 40, 120), 3), 'external', 'simple');
  const page = warpPerspective(grey, derive([contours], pageTransform), PAGE);
  await writeImage(fromUser(output), await evaluate(adaptiveThreshold(page, 255, 'gaussian_c', 'binary', 51, 15)));
});
