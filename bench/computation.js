import { GComputation, GMat, Mat } from 'fusecv';

/** The graph that `build` makes for these images, and the images as its inputs. */
export function computationOf(build, images) {
  const placeholders = images.map(({ depth, channels }) => new GMat(depth, channels));
  const named = (values) => Object.fromEntries(values.map((value, index) => [`in${index}`, value]));
  const built = build(...placeholders);
  const pipeline = new GComputation(named(placeholders), 'kind' in built ? { built } : built);
  const inputs = named(images.map((image) => new Mat(image, image.data)));
  return { pipeline, inputs };
}
