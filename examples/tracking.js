// Follows the corners of a video's first frame, and draws them: node examples/tracking.js IN OUT
// It prints "frame,points,x,y" lines, with the mean position of the points that are left.
import {
  calcOpticalFlowPyrLK,
  cvtColor,
  delay,
  derive,
  draw,
  feedback,
  FuseError,
  GComputation,
  GMat,
  goodFeaturesToTrack,
} from 'fusecv';
import { readVideo, writeVideo } from 'fusecv/node';
import { fromUser, runCommand } from './command.js';

const marker = (center) => ({ type: 'circle', center, radius: 3, filled: true, antialias: true, color: [0, 255, 0] });

const frame = new GMat('u8', 4);
const grey = cvtColor(frame, 'gray');
const points = feedback(goodFeaturesToTrack(grey, 100, 0.05, 8), (previous) => {
  const tracked = calcOpticalFlowPyrLK(delay(grey), grey, previous);
  return derive([tracked.points, tracked.status], (moved, status) => moved.filter((_, index) => status[index]));
});
const pipeline = new GComputation({ frame }, { points, picture: draw(frame, points.map(marker)) });

await runCommand(async (signal, input, output) => {
  if (!output) throw new FuseError('invalid_argument', 'usage: node examples/tracking.js IN OUT');
  async function* printed() {
    for await (const result of pipeline.stream({ frame: readVideo(fromUser(input)) }, { signal })) {
      const { points } = result.outputs;
      const mean = (axis) => (points.reduce((sum, point) => sum + point[axis], 0) / points.length).toFixed(2);
      console.log(`${result.index},${points.length},${mean('x')},${mean('y')}`);
      yield result;
    }
  }
  console.log('frame,points,x,y');
  await writeVideo(fromUser(output), printed(), { signal });
});
