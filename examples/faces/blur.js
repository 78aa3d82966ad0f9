// Blurs the faces in a video or a photograph: node examples/faces/blur.js IN OUT
// It prints "frame,x,y,width,height,score" for each face.
import { FuseError } from 'fusecv';
import { loadModel } from 'fusecv/infer';
import { readImage, readVideo, writeImage, writeVideo } from 'fusecv/node';
import { fromUser, runCommand } from '../command.js';
import { fetchModel } from './model.js';
import { faceBlurring } from './pipeline.js';

function print(index, faces) {
  for (const { x, y, width, height, score } of faces)
    console.log([index, ...[x, y, width, height].map(Math.round), score.toFixed(2)].join());
}

async function blurPhotograph(pipeline, input, output) {
  const { faces, picture } = await pipeline.apply({ frame: await readImage(input, { channels: 4, depth: 'u8' }) });
  print(0, faces);
  await writeImage(output, picture);
}

async function blurVideo(pipeline, input, output, signal) {
  const video = readVideo(input);
  const audio = (await video.info()).hasAudio ? input : undefined;
  async function* printed() {
    for await (const result of pipeline.stream({ frame: video }, { signal })) {
      print(result.index, result.outputs.faces);
      yield result;
    }
  }
  await writeVideo(output, printed(), { audio, signal });
}

await runCommand(async (signal, input, output, ...rest) => {
  if (!output || rest.length > 0) throw new FuseError('invalid_argument', 'usage: node examples/faces/blur.js IN OUT');
  const pipeline = faceBlurring(await loadModel(fetchModel()));
  const blur = /\.(png|jpe?g|webp|tiff?|avif)$/i.test(output) ? blurPhotograph : blurVideo;
  console.log('frame,x,y,width,height,score');
  await blur(pipeline, fromUser(input), fromUser(output), signal);
});
