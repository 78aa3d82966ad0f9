import type { Plan, Step } from '../../ir/plan.js';
import { mergeOrigins, showMeta, type Stage } from '../../ir/stage.js';
import { inputsOf } from '../../ir/usage.js';

export function opsOf(stages: readonly Stage[]): string[] {
  return mergeOrigins(stages.flatMap(({ origins }) => origins)).map(({ op }) => op);
}

/** A label in which users' names stay text: Graphviz would read backslash escapes and character entities. */
function label(...lines: readonly string[]): string {
  const escaped = lines.map((line) =>
    line
      .replace(/[\\"]/g, '\\$&')
      .replace(/&/g, '&amp;')
      .replace(/\p{Cc}/gu, ' '),
  );
  return `label="${escaped.join('\\n')}"`;
}

export function stagesOf(step: Step): readonly Stage[] {
  return step.kind === 'transfer' ? [] : step.kind === 'kernel' ? step.stages : [step.stage];
}

export function toDot({ inputs, outputs, states, values, steps, constants }: Plan): string {
  const nodeFor = (stage: Stage): string =>
    `v${stage.id} [${label(opsOf([stage]).join(', '), showMeta(values[stage.id]))}];`;
  const clusters = steps.flatMap((step, index) => {
    const nodes = stagesOf(step).map(nodeFor);
    if (!('backend' in step) || !step.backend) return nodes;
    const title = label(
      step.kind === 'host' && step.backend !== step.stage.native?.backend ? 'host' : `${step.backend} kernel`,
    );
    return [`subgraph cluster_${index} {`, ...[`${title};`, ...nodes].map((line) => `  ${line}`), '}'];
  });
  const lines = [
    'node [shape=box];',
    ...inputs.map(({ name, id }) => `v${id} [${label(name, showMeta(values[id]))}, shape=ellipse];`),
    ...inputs.flatMap(({ id, planes = [] }) =>
      planes.flatMap((plane) => [`v${plane} [${label('plane', showMeta(values[plane]))}];`, `v${id} -> v${plane};`]),
    ),
    ...states.flatMap(({ previous, next, first }) => [
      `v${first} [${label('first frame?')}, shape=ellipse];`,
      `v${previous} [${label('previous frame', showMeta(values[previous]))}, shape=ellipse];`,
      `v${next} -> v${previous} [style=dashed, constraint=false];`,
    ]),
    ...constants.map(nodeFor),
    ...clusters,
    ...steps.flatMap(stagesOf).flatMap((stage) => inputsOf(stage).map((input) => `v${input} -> v${stage.id};`)),
    ...outputs.flatMap(({ name, id }, index) => [
      `output${index} [${label(name)}, shape=ellipse];`,
      `v${id} -> output${index};`,
    ]),
  ];
  return ['digraph plan {', ...lines.map((line) => `  ${line}`), '}'].join('\n');
}
