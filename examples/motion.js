// Counts the pixels that move in each frame of a video: node examples/motion.js IN [OUT]
// It prints "frame,seconds,pixels" lines. OUT gets a video of those pixels.
import { absDiff, countNonZero, delay, dilate, FuseError, gaussianBlur, GComputation, GMat, threshold } from 'fusecv';
import { readVideo, writeVideo } from 'fusecv/node';
import { fromUser, runCommand } from './command.js';

const frame = new GMat('u8', 1);
const change = gaussianBlur(absDiff(frame, delay(frame)), 5);
const moving = dilate(threshold(change, 25, 255, 'binary'), 5);
const count = countNonZero(moving);

await runCommand(async (signal, input, output, ...rest) => {
  if (!input || rest.length > 0) throw new FuseError('invalid_argument', 'usage: node examples/motion.js IN [OUT]');
  // An output that nobody needs is never copied out.
  const pipeline = new GComputation({ frame }, output ? { count, moving } : { count });
  const stream = pipeline.stream({ frame: readVideo(fromUser(input), { format: 'gray' }) }, { signal });
  const print = ({ index, timestamp, outputs }) =>
    console.log(`${index},${(timestamp / 1e6).toFixed(3)},${outputs.count[0]}`);
  async function* printed() {
    for await (const result of stream) {
      print(result);
      yield result;
    }
  }
  console.log('frame,seconds,pixels');
  if (output) await writeVideo(fromUser(output), printed(), { signal });
  else for await (const result of stream) print(result);
});
