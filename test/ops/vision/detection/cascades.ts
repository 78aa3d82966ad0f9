// Random cascades, and their files in both of OpenCV's formats.
import { Rng } from '../../../../src/core/rng.js';

export interface Recipe {
  readonly type: 'HAAR' | 'LBP';
  readonly width: number;
  readonly height: number;
  readonly tilted?: boolean;
  /** The most nodes in a tree. */
  readonly nodes?: number;
  /** The trees in each stage. */
  readonly stages?: readonly number[];
}

const times = <T>(count: number, make: (at: number) => T) => Array.from({ length: count }, (_, at) => make(at));

/** Each stage accepts about half of the windows in a texture. */
export function randomCascade(
  seed: number,
  { type, width, height, tilted, nodes = 1, stages = [2, 3, 5, 4, 6] }: Recipe,
) {
  const rng = Rng.seeded(seed);
  const within = (least: number, most: number) => least + Math.floor(rng.real() * (most - least + 1));
  const around = (reach: number) => Math.fround(reach * (2 * rng.real() - 1));
  const features: any[] = [];

  function haar() {
    const [parts, isTilted] = [within(2, 3), Boolean(tilted) && rng.real() < 0.5];
    const room = Math.min(width, height);
    const part = within(1, Math.floor((isTilted ? room - 1 : width) / parts));
    const down = within(1, isTilted ? room - part * parts : height);
    const x = within(isTilted ? down : 0, width - part * parts);
    const y = within(0, height - down - (isTilted ? part * parts : 0));
    const stripe = (at: number, weight: number) => [x + at * part, y + (isTilted ? at * part : 0), part, down, weight];
    const stripes = parts === 2 ? [stripe(1, 2)] : [stripe(0, 1.5), stripe(2, 1.5)];
    return { rects: [[x, y, part * parts, down, -1], ...stripes], tilted: +isTilted };
  }

  function lbp() {
    const [across, down] = [width, height].map((side) => within(1, Math.floor(side / 3)));
    return { rect: [within(0, width - 3 * across), within(0, height - 3 * down), across, down] };
  }

  function tree() {
    const count = within(1, nodes);
    const children: (number | undefined)[] = times(2 * count, () => undefined);
    for (let node = 1; node < count; node++) {
      const free = times(2 * node, (slot) => slot).filter((slot) => children[slot] === undefined);
      children[free[within(0, free.length - 1)]] = node;
    }
    let leaves = 0;
    const internalNodes = times(count, (node) => [
      ...[0, 1].map((side) => children[2 * node + side] ?? 0 - leaves++),
      features.push(type === 'HAAR' ? haar() : lbp()) - 1,
      ...(type === 'HAAR' ? [around(0.01)] : times(8, () => within(-(2 ** 31), 2 ** 31 - 1))),
    ]).flat();
    return { internalNodes, leafValues: times(count + 1, (leaf) => Math.fround((-1) ** leaf * 0.6 + around(0.3))) };
  }

  const all = stages.map((count) => ({ stageThreshold: around(0.2), weakClassifiers: times(count, tree) }));
  return { featureType: type, width, height, stages: all, features };
}

type Cascade = ReturnType<typeof randomCascade>;

const tag = (name: string, ...content: unknown[]) => `<${name}>${content.flat().join(' ')}</${name}>\n`;
const items = <T>(name: string, list: readonly T[], write: (item: T, at: number) => unknown) =>
  tag(name, ...list.map((item, at) => tag('_', write(item, at))));
const file = (name: string, type: string, ...content: string[]) =>
  `<?xml version="1.0"?>\n<opencv_storage>\n<${name} type_id="${type}">${content.join('')}</${name}>\n</opencv_storage>\n`;
const featureText = ({ rect, rects, tilted }: any) =>
  rect ? tag('rect', rect) : items('rects', rects, (each) => each) + tag('tilted', tilted ?? 0);

export const newFormat = ({ featureType, width, height, stages, features }: Cascade) =>
  file(
    'cascade',
    'opencv-cascade-classifier',
    tag('stageType', 'BOOST') + tag('featureType', featureType) + tag('height', height) + tag('width', width),
    tag('featureParams', tag('maxCatCount', featureType === 'LBP' ? 256 : 0)),
    items('stages', stages, ({ stageThreshold, weakClassifiers }) => [
      tag('stageThreshold', stageThreshold),
      items('weakClassifiers', weakClassifiers, (tree) => Object.entries(tree).map(([name, list]) => tag(name, list))),
    ]),
    items('features', features, featureText),
  );

export function oldFormat({ width, height, stages, features }: Cascade) {
  const nodesOf = ({ internalNodes, leafValues }: Cascade['stages'][0]['weakClassifiers'][0]) =>
    times(internalNodes.length / 4, (node) => {
      const [left, right, feature, threshold] = internalNodes.slice(4 * node);
      const sides = Object.entries({ left, right }).map(([side, child]) =>
        child > 0 ? tag(`${side}_node`, child) : tag(`${side}_val`, leafValues[0 - child]),
      );
      return tag('_', tag('feature', featureText(features[feature])), tag('threshold', threshold), sides);
    });
  return file(
    'my_objects',
    'opencv-haar-classifier',
    tag('size', width, height),
    items('stages', stages, ({ stageThreshold, weakClassifiers }, at) => [
      items('trees', weakClassifiers, nodesOf),
      tag('stage_threshold', stageThreshold) + tag('parent', at - 1) + tag('next', -1),
    ]),
  );
}
