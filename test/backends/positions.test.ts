import { expect, test } from 'vitest';
import { rowsOf } from '../../src/backends/positions.js';
import { positionIn } from '../../src/ir/language.js';
import { openSides } from '../../src/ir/shapes.js';
import { Sized, Sizes, SizeScope } from '../../src/ir/sizes.js';

test('the rows that a position reads follow the height asked for, whichever was asked for first', () => {
  const scope = new SizeScope(new Sizes([40, 33]));
  const [, open] = openSides('an image', new Sized(scope, ({ inputs }) => inputs), 0, 2);
  const { y } = positionIn({ width: 3, height: 33 });
  expect(rowsOf(y, open)).toBeInstanceOf(Sized);
  expect(rowsOf(y, 33)).toMatchObject({ first: Array.from({ length: 33 }, (_, row) => row) });
});
