// Calibrates a camera from a folder of chessboard photographs, and undistorts them: node examples/calibrate.js FOLDER OUT [9x6]
//
// 9x6 counts the board's inner corners. With --rendered for FOLDER, it draws its own boards.
import { mkdir, readdir, realpath } from 'node:fs/promises';
import { join } from 'node:path';
import * as f from 'fusecv';
import { calibrateCamera } from 'fusecv/linalg';
import { readImage, writeImage } from 'fusecv/node';
import { writeStorage } from 'fusecv/storage';
import { POSES, renderBoard } from './chessboards.js';
import { fromUser, runCommand } from './command.js';

const USAGE = 'usage: node examples/calibrate.js FOLDER|--rendered OUT [9x6]';

function failWith({ message }) {
  throw new f.FuseError('io', message);
}

/** Each has a name, and is read when it is needed. */
async function photographsIn(folder, output, pattern) {
  if (folder === '--rendered') {
    const boards = POSES.map((pose) => renderBoard({ width: 480, height: 360 }, pattern, pose));
    return boards.map((board, at) => ({ name: `board${at + 1}.png`, read: () => board }));
  }
  const path = await realpath(fromUser(folder)).catch(failWith);
  if (path === (await realpath(output).catch(() => '')))
    throw new f.FuseError('invalid_argument', 'OUT must be another folder, or the photographs would be replaced');
  const names = (await readdir(path).catch(failWith)).filter((name) => /^[^.].*\.(jpe?g|png|tiff?|webp)$/i.test(name));
  return names.sort().map((name) => ({ name, read: () => readImage(join(path, name), { depth: 'u8' }) }));
}

function calibrationOf(views, { width }) {
  const board = views[0].found.map((_, at) => [at % width, Math.floor(at / width), 0]);
  try {
    return calibrateCamera(
      views.map(() => board),
      views.map(({ found }) => found),
      views[0].size,
    );
  } catch (error) {
    // It knows a view only by its index.
    error.message = error.message.replace(/imagePoints\[(\d+)\]/, (_, at) => `the corners of ${views[at].name}`);
    throw error;
  }
}

await runCommand(async (signal, folder, out, corners = '9x6') => {
  const [, width, height] = /^(\d+)x(\d+)$/.exec(corners)?.map(Number) ?? [];
  if (!out || !width) throw new f.FuseError('invalid_argument', USAGE);
  const [pattern, output] = [{ width, height }, fromUser(out)];

  const views = [];
  for (const { name, read } of await photographsIn(folder, output, pattern)) {
    const image = await read();
    const found = await f.evaluate(f.findChessboardCorners(f.cvtColor(image, 'gray'), pattern), { signal });
    const size = { width: image.width, height: image.height };
    const first = views.at(0)?.size ?? size;
    if (found.length === 0) console.log(`${name}: no board of ${corners} inner corners`);
    else if (size.width !== first.width || size.height !== first.height)
      console.log(`${name}: left out, as it is not ${first.width}x${first.height} like ${views[0].name}`);
    else views.push({ name, read, size, found });
  }
  if (views.length === 0) throw new f.FuseError('invalid_data', `${folder} has no photograph of such a board`);

  const [{ size }] = views;
  const { rms, cameraMatrix, distCoeffs, perViewErrors, stdDeviationsIntrinsics } = calibrationOf(views, pattern);
  views.forEach(({ name }, at) => console.log(`${name}: off by ${perViewErrors[at].toFixed(2)} pixels`));
  const [focal, doubt] = [cameraMatrix.at(0, 0), stdDeviationsIntrinsics[0]].map((each) => each.toFixed(1));
  console.log(`The focal length is ${focal} ± ${doubt} pixels, and the error ${rms.toFixed(2)}.`);

  // The names are those of OpenCV's own sample.
  await mkdir(output, { recursive: true }).catch(failWith);
  await writeStorage(join(output, 'camera.yml'), {
    image_width: size.width,
    image_height: size.height,
    board_width: width,
    board_height: height,
    camera_matrix: cameraMatrix,
    distortion_coefficients: distCoeffs,
    avg_reprojection_error: rms,
  });
  const straight = (image) => f.undistort(image, cameraMatrix, distCoeffs);
  for (const { name, read } of views)
    await writeImage(join(output, name), await f.evaluate(straight(await read()), { signal }));

  const first = f.cvtColor(await views[0].read(), 'rgb');
  const overview = f.concatHor(f.drawChessboardCorners(first, pattern, views[0].found), straight(first));
  await writeImage(join(output, 'camera-overview.jpg'), await f.evaluate(overview, { signal }));
});
