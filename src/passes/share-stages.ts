// Points every use of a repeated stage at its first occurrence, for different ops that do some of the same work.
// A stage that only copies another repeats it too.
import { castDraft } from 'immer';
import { plural } from '../core/check.js';
import { cached } from '../core/collections.js';
import { Expr } from '../ir/expr.js';
import { Dim, extentKey } from '../ir/extents.js';
import type { ValueId } from '../ir/forms.js';
import { isSameMeta, mergeOrigins, showMeta, type MapStage, type Stage } from '../ir/stage.js';
import { inputsOf } from '../ir/usage.js';
import { rewrite } from '../ir/walk.js';
import type { Pass } from './pass.js';

export const shareStages: Pass = {
  name: 'share stages',
  isOptimisation: true,
  run(draft, { stages, values }, { fuse }) {
    if (!fuse) return 'fusion is off';
    const firstWithKey = new Map<string, ValueId>();
    const replacements = new Map<ValueId, ValueId>();
    const resolve = (id: ValueId): ValueId => replacements.get(id) ?? id;

    for (const original of Object.values(stages)) {
      const isAffected = inputsOf(original).some((input) => replacements.has(input));
      const stage = isAffected ? redirect(original, resolve) : original;
      if (isAffected) draft.stages[stage.id] = castDraft(stage);
      if (!('body' in stage)) continue;
      const { id, body, origins, ...rest } = stage;
      const source = stage.kind === 'map' && stage.becomes === undefined ? copiedBy(stage) : undefined;
      const isCopy =
        source !== undefined &&
        source in stages &&
        stages[source].kind !== 'constant' &&
        isSameMeta(values[source], values[id]);
      const first = isCopy
        ? source
        : cached(firstWithKey, `${body.id} ${showMeta(values[id])} ${JSON.stringify(rest, withExtentKeys)}`, () => id);
      if (first === stage.id) continue;
      replacements.set(stage.id, first);
      draft.stages[first].origins = mergeOrigins([...draft.stages[first].origins, ...origins]);
    }
    for (const state of draft.states) state.next = resolve(state.next);
    for (const port of draft.outputs) port.id = resolve(port.id);
    return `found ${plural(replacements.size, 'repeated stage')}`;
  },
};

const withExtentKeys = (_: string, value: unknown): unknown => (value instanceof Dim ? extentKey(value) : value);

function copiedBy({ body: { form, args }, domain }: MapStage): ValueId | undefined {
  return form.op === 'load' &&
    args.every(({ constant }) => constant === 0) &&
    (form.channel === 'same' || domain.channels === 1)
    ? form.source
    : undefined;
}

function redirect(stage: Stage, resolve: (id: ValueId) => ValueId): Stage {
  if (stage.kind === 'constant') return stage;
  if (stage.kind === 'host') return { ...stage, inputs: stage.inputs.map(resolve) };
  const body = rewrite(stage.body, (expr) => {
    const { form, type, args } = expr;
    return 'source' in form ? Expr.of({ ...form, source: resolve(form.source) }, type, args) : expr;
  });
  return { ...stage, body };
}
