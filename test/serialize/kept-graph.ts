// The program whose graph is in files/version-1.json. It uses every part of the format.
import * as g from '../../src/index.js';
import { GArray, GComputation, GFrame, GMat, GOpaque, GScalar, Mat } from '../../src/index.js';

export const OWN_OPS = {
  raise: g.defineOp({
    name: 'raise',
    args: [['src', g.arg.image]],
    options: { by: g.arg.withDefault(g.arg.number, 10) },
    define: ({ src, by }) => src.value.add(by),
  }),
  echo: g.defineHostOp({ name: 'echo', args: [['items', g.arg.list()]], returns: 'array', run: ({ items }) => items }),
  isWide: ({ width }: g.Rect) => width > 1,
  count: (list: unknown[]) => list.length,
  isSame: (a: unknown, b: unknown) => a === b,
};

export const ODD_ITEMS = [
  NaN,
  -0,
  Infinity,
  -Infinity,
  undefined,
  null,
  true,
  'é',
  { $price: 1 },
  new Int16Array([-2, 3]),
];

export function keptGraph(): GComputation<any, any> {
  const inputs = {
    image: new GMat('u8', 1),
    any: new GMat(),
    level: new GScalar(),
    boxes: new GArray<g.Rect>(),
    area: new GOpaque<g.Rect>(),
    frame: new GFrame(),
  };
  const { image, any, level, boxes, area, frame } = inputs;
  const ramp = Mat.from([Array.from({ length: 300 }, (_, x) => x * 200 - 300)], 'i32');
  const reversed = Array.from({ length: 256 }, (_, value) => 255 - value);
  const bright = g.threshold(image, level, 255, 'binary');
  return new GComputation(inputs, {
    bright,
    same: any,
    reversed: g.lut(image, reversed),
    raised: OWN_OPS.raise(image),
    shifted: g.warpAffine(
      image,
      [
        [1, 0, g.div(level, 25)],
        [0, 1, 0],
      ],
      g.size(image),
      { border: 'wrap' },
    ),
    grown: g.dilate(bright, g.getStructuringElement('rect', { width: g.div(level, 25), height: 1 })),
    green: g.split(
      g.merge([
        image,
        Mat.from(
          [
            [1, 2, 3, 4],
            [5, 6, 7, 8],
          ],
          'u8',
        ),
        image,
      ]),
    )[1],
    brightest: g.minMaxLoc(g.crop(image, area)).maxVal,
    ramp: g.constant(ramp),
    specials: g.constant(Mat.from([[-0, Infinity, 0.1]], 'f32')),
    items: OWN_OPS.echo(ODD_ITEMS),
    before: g.delay(image),
    total: g.feedback(0, (sum) => g.add(sum, g.countNonZero(bright))),
    index: g.seqId(image),
    regions: g.mapRegions(image, boxes.filter(OWN_OPS.isWide), (region, rect) => ({ sum: g.sum(region), rect })),
    bounds: g.findContours(bright, 'external', 'simple').contours.map(g.boundingRect),
    count: g.derive([boxes], OWN_OPS.count),
    planes: g.toFrame(g.fromFrame(frame, 'gray'), 'i420'),
  });
}
