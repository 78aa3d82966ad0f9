// Writes docs/reference.md from the types and comments of the ops, and the table in docs/porting.md.
import ts from 'typescript';
import { writeCounterparts } from './counterparts.js';
import { keepCurrent } from './generated.js';
import { placementOf } from './placement.js';

const BACKENDS = {
  all: 'wasm, WebGL, reference',
  mixed: 'wasm, WebGL, reference, with a step on the CPU',
  varies: 'wasm, WebGL, reference, with a step on the CPU for some arguments',
  host: 'the CPU, under any backend',
};
/** These take a function or deal in frames, which samplers do not draw. */
const UNSAMPLED = { feedback: 'all', fromFrame: 'all', toFrame: 'all', seqId: 'all', timestamp: 'all' };

const program = ts.createProgram(
  ['src/index.ts'],
  ts.parseJsonConfigFileContent(ts.readConfigFile('tsconfig.json', ts.sys.readFile).config, ts.sys, '.').options,
);
const checker = program.getTypeChecker();

const prose = (symbol) =>
  ts
    .displayPartsToString(symbol.getDocumentationComment(checker))
    .replace(/\{@link\s+(\w+)\s*\}/g, '`$1`')
    .replace(/\s+/g, ' ')
    .trim();

/** A rest parameter of a tuple type stands for its named members. */
function parametersOf(signature) {
  return checker
    .getExpandedParameters(signature, true)[0]
    .map((symbol) => ({ name: symbol.name, type: checker.getNonNullableType(checker.getTypeOfSymbol(symbol)) }));
}

function resultOf(signature) {
  const type = signature.getReturnType();
  if (checker.isArrayType(type)) return ' → a list';
  const isRecord = !type.getProperty('kind') && type.flags & ts.TypeFlags.Object;
  return isRecord
    ? ` → { ${type
        .getProperties()
        .map(({ name }) => name)
        .join(', ')} }`
    : '';
}

function entryOf(name, symbol, placement) {
  const signatures = checker.getTypeOfSymbol(symbol).getCallSignatures();
  const inGraph = signatures.filter((each) =>
    /\bG[A-Z]/.test(checker.signatureToString(each, undefined, ts.TypeFormatFlags.NoTruncation)),
  );
  const options = new Map(
    signatures
      .flatMap(parametersOf)
      .filter(({ name }) => name === 'options')
      .flatMap(({ type }) => checker.getPropertiesOfType(checker.getApparentType(type)))
      .reverse()
      .map((option) => [option.name, option]),
  );
  const described = (option) =>
    prose(option) ||
    signatures
      .flatMap(parametersOf)
      .flatMap(({ type }) => type.getProperty(option.name) ?? [])
      .map(prose)
      .find(Boolean);
  const calls = (inGraph.length > 0 ? inGraph : signatures).map((signature) => {
    const names = parametersOf(signature)
      .map(({ name }) => name)
      .filter((each) => each !== 'options' || options.size > 0);
    return `\`${name}(${names.join(', ').replace(/options$/, 'options?')})${resultOf(signature)}\``;
  });
  if (!prose(symbol)) throw new Error(`${name} has no TSDoc.`);
  const bullets = [...options.values()]
    .reverse()
    .map((option) => `- \`${option.name}\`${described(option) ? `: ${described(option)}` : ''}`);
  return [
    `### ${name}`,
    [...new Set(calls)].join(', '),
    prose(symbol),
    bullets.join('\n'),
    placement && `Runs on ${BACKENDS[placement]}.`,
  ]
    .filter(Boolean)
    .join('\n\n');
}

const entries = checker
  .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile('src/index.ts')))
  .map((alias) => ({
    name: alias.name,
    symbol: checker.getAliasedSymbol(alias),
    placement: placementOf(alias.name) ?? UNSAMPLED[alias.name],
  }))
  .sort((a, b) => (a.name.toLowerCase() < b.name.toLowerCase() ? -1 : 1));
const isHelper = ({ symbol }) => symbol.valueDeclaration?.getSourceFile().fileName.endsWith('ops/helpers.ts');
const section = (chosen) =>
  entries.filter(chosen).map(({ name, symbol, placement }) => entryOf(name, symbol, placement));

keepCurrent(
  'docs/reference.md',
  `${[
    '# Op reference',
    '`npm run generate` makes this page from the source. [Ops](ops.md) has the conventions, and an overview by family. Under WebGL, work on `f64` runs on the CPU too.',
    '## Ops',
    ...section(({ placement }) => placement),
    '## Helpers',
    'These return plain values.',
    ...section(isHelper),
  ].join('\n\n')}\n`,
);

await writeCounterparts();
