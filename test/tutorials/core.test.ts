// The tasks of OpenCV.js's tutorials under "Core Operations".
import { describe, expect, test } from 'vitest';
import * as f from '../../src/index.js';
import { leading } from '../support/helpers.js';
import { call, callAll, constantOf, convert, cv, near, OUT, scalarOf } from '../support/opencv.js';
import { agrees, expectPixels, scene } from './same-task.js';

const image = scene();
const partOf = (mat: f.Mat, rect: f.Rect) => call((src, dst) => src.roi(rect).copyTo(dst), mat, OUT);

describe('Basic Operations on Images', () => {
  test('properties and pixels', () => {
    const theirs = cv.matFromImageData(image.toImageData());
    expect([image.width, image.height, image.channels, constantOf('CV', '8U')]).toEqual([
      theirs.cols,
      theirs.rows,
      theirs.channels(),
      theirs.depth(),
    ]);
    expect([0, 1, 2, 3].map((channel) => image.at(3, 40, channel))).toEqual([...theirs.ucharPtr(3, 40)]);
    expect(image.row(5).data).toEqual(theirs.ucharPtr(5));
    const changed = image.clone().set(3, 40, [1, 2, 3, 4]);
    theirs.ucharPtr(3, 40).set([1, 2, 3, 4]);
    expect(changed.data).toEqual(theirs.data);
    expect(image.data).not.toEqual(changed.data);
    theirs.delete();
  });

  test('making Mats', async () => {
    const desc = { width: 3, height: 2, depth: 'i16', channels: 1 } as const;
    const made = (mat: any) => call((dst) => (mat.copyTo(dst), mat.delete()), OUT);
    expect(f.Mat.zeros(desc)).toEqual(made(cv.Mat.zeros(2, 3, cv.CV_16S)));
    expect(f.Mat.eye(desc, 'i16')).toEqual(made(cv.Mat.eye(2, 3, cv.CV_16S)));
    expect(await f.evaluate(f.fill(new f.Mat(desc), 1))).toEqual(made(cv.Mat.ones(2, 3, cv.CV_16S)));
    const levels = [1, -2, 3, 4, 5, 600];
    expect(new f.Mat(desc, Int16Array.from(levels))).toEqual(made(cv.matFromArray(2, 3, cv.CV_16S, levels)));
    await agrees(f.fill(image, [9, 8, 7, 6]), made(new cv.Mat(image.height, image.width, cv.CV_8UC4, [9, 8, 7, 6])));
  });

  test('copying through a mask, and converting', async () => {
    const [other, where] = [scene(97, 70, 2), await f.evaluate(f.cmpGT(f.cvtColor(image, 'gray'), 150))];
    const copy = (src: any, onto: any, mask: any, dst: any) => (onto.copyTo(dst), src.copyTo(dst, mask));
    await agrees(f.select(image, other, where), call(copy, image, other, where, OUT));
    await agrees(f.convertTo(image, 'i8', { alpha: 1.5, beta: -200 }), convert(image, 'i8', 1.5, -200));
  });

  test('a region of interest', async () => {
    const rect = { x: 11, y: 20, width: 45, height: 31 };
    expectPixels(image.roi(rect).clone(), partOf(image, rect));
    await agrees(f.crop(image, rect), partOf(image, rect));
  });

  test('splitting and merging channels', async () => {
    const swap = (src: any, red: any, swapped: any) => {
      const [planes, reordered] = [new cv.MatVector(), new cv.MatVector()];
      cv.split(src, planes);
      planes.get(0).copyTo(red);
      for (const channel of [2, 1, 0, 3]) reordered.push_back(planes.get(channel));
      cv.merge(reordered, swapped);
    };
    const [red, swapped] = callAll(swap, image, OUT, OUT);
    const [r, g, b, a] = f.split(image);
    await agrees(r, red);
    await agrees(f.merge([b, g, r, a]), swapped);
  });

  test.each(leading(1, ['constant', 'reflect', 'reflect_101', 'replicate', 'wrap'] as const))(
    'a %s border',
    (border) => {
      const borderValue = [255, 0, 0, 255];
      return agrees(
        f.copyMakeBorder(image, 10, 4, 7, 12, { border, borderValue }),
        call('copyMakeBorder', image, OUT, 10, 4, 7, 12, constantOf('BORDER', border), scalarOf(borderValue)),
      );
    },
  );
});

describe('Arithmetic Operations on Images', () => {
  test('sums and differences saturate', async () => {
    const other = scene(97, 70, 2);
    await agrees(f.add(image, other), call('add', image, other, OUT));
    await agrees(f.sub(image, other), call('subtract', image, other, OUT));
  });

  test('a logo goes on a picture through bitwise masks', async () => {
    const logo = scene(40, 30, 3);
    const corner = { x: 0, y: 0, width: logo.width, height: logo.height };
    const shape = call('threshold', call('cvtColor', logo, OUT, cv.COLOR_RGBA2GRAY), OUT, 130, 255, cv.THRESH_BINARY);
    const behind = partOf(image, corner);
    const patch = call(
      'add',
      call('bitwise_and', behind, behind, OUT, call('bitwise_not', shape, OUT)),
      call('bitwise_and', logo, logo, OUT, shape),
      OUT,
    );
    const paste = (src: any, part: any, dst: any) => (src.copyTo(dst), part.copyTo(dst.roi(corner)));

    const isLogo = f.threshold(f.cvtColor(logo, 'rgba2gray'), 130, 255, 'binary');
    const joined = f.add(f.mask(f.crop(image, corner), f.bitwiseNot(isLogo)), f.mask(logo, isLogo));
    const result = image.clone();
    await f.evaluate(joined, { into: result.roi(corner) });
    expectPixels(result, call(paste, image, patch, OUT));
  });
});

describe('Some Data Structures', () => {
  test("OpenCV.js's points, sizes, rects and circles are the plain values that ops take, and a scalar is a list", async () => {
    const [size, rect, color] = [new cv.Size(60, 50), new cv.Rect(5, 6, 40, 30), [250, 20, 0, 255]];
    const { center, radius } = new cv.Circle(new cv.Point(20, 14), 9);
    const small = f.crop(f.resize(image, size, { interpolation: 'nearest' }), rect);
    const ring = (src: any, dst: any) => (src.copyTo(dst), cv.circle(dst, center, radius, color));
    await agrees(
      f.draw(small, [{ type: 'circle', center, radius, color }]),
      call(ring, partOf(call('resize', image, OUT, size, 0, 0, cv.INTER_NEAREST), rect), OUT),
    );
  });

  test.each([0, 30, -112.5])('the corners and the bounds of a rectangle that is turned by %d degrees', (angle) => {
    const box = new cv.RotatedRect(new cv.Point(50.25, -7), new cv.Size(31, 12), angle);
    expect(f.boxPoints(box)).toEqual(near(cv.RotatedRect.points(box), 1e-4));
    expect(f.rotatedRectBoundingRect(box)).toEqual(cv.RotatedRect.boundingRect(box));
  });
});
