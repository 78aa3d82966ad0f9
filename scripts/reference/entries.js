// An op's entry in the reference, from its type and its TSDoc.
import ts from 'typescript';
import { formatsOf } from './formats.js';
import { placementOf } from './placement.js';
import { typePrinter } from './types.js';

const BACKENDS = {
  all: 'every backend',
  mixed: 'every backend, with a step on the CPU',
  varies: 'every backend, with a step on the CPU for some arguments',
  host: 'the CPU, under any backend',
};

/** These take a function or deal in frames, which samplers do not draw. */
const UNSAMPLED = ['feedback', 'fromFrame', 'toFrame', 'seqId', 'timestamp', 'mapRegions'];

const program = ts.createProgram(
  ['src/index.ts'],
  ts.parseJsonConfigFileContent(ts.readConfigFile('tsconfig.json', ts.sys.readFile).config, ts.sys, '.').options,
);
const checker = program.getTypeChecker();
const print = typePrinter(checker);

/** What the TSDoc lacks. */
export const gaps = new Set();

const textOf = (parts) =>
  ts
    .displayPartsToString(parts)
    .replace(/\{@link\s+([\w.]+)\s*\}/g, '`$1`')
    .trim();
const oneLine = (text) => text.replace(/\s+/g, ' ');
const tagOf = (symbol, name) => textOf(symbol.getJsDocTags(checker).find((tag) => tag.name === name)?.text);
const cell = (text) => text.replaceAll('|', '\\|');

/** A table keeps its lines. The comments of further overloads follow as paragraphs. */
function proseOf(symbol) {
  const paragraphs = textOf(symbol.getDocumentationComment(checker)).split(/\n\s*\n/);
  return paragraphs.map((text) => (text.startsWith('|') ? text : oneLine(text))).join('\n\n');
}

/** A rest parameter of a tuple type stands for its named members. */
function parametersOf(signature) {
  return checker.getExpandedParameters(signature, true)[0].map((symbol) => {
    const type = checker.getTypeOfSymbol(symbol);
    const isOptional = (type.isUnion() ? type.types : [type]).some(({ flags }) => flags & ts.TypeFlags.Undefined);
    return { name: symbol.name, type, isOptional };
  });
}

function optionsIn({ name, type }) {
  const options = checker.getNonNullableType(type);
  const members = (options.isUnion() ? options.types : [options]).filter(({ symbol }) => symbol?.name !== 'GOpaque');
  return name === 'options' ? members.flatMap((member) => checker.getPropertiesOfType(member)) : [];
}

function optionRows(op, signatures) {
  const all = signatures.flatMap(parametersOf).flatMap(optionsIn);
  return [...new Set(all.map(({ name }) => name))].map((name) => {
    const own = all.filter((option) => option.name === name);
    const text = oneLine(own.map(proseOf).find(Boolean) ?? '');
    const [{ declarations }] = own.filter((option) => proseOf(option) === text).concat(own);
    const place = declarations?.[0].getSourceFile().fileName.replace(/.*src\//, 'src/') ?? op;
    if (/^(Default\b.*)?$/.test(text)) gaps.add(`${place}: the option ${name} has no description.`);
    else if (!/default/i.test(text)) gaps.add(`${place}: the option ${name} does not say what its default is.`);
    const types = own.map((option) => checker.getNonNullableType(checker.getTypeOfSymbol(option)));
    const printed = types.filter(({ flags }) => !(flags & ts.TypeFlags.Never)).map((type) => print(type, 1));
    const widest = printed.reduce((best, each) => (each.length > best.length ? each : best), '');
    return `| \`${name}\` | \`${cell(widest)}\` | ${cell(text)} |`;
  });
}

/** Overloads that differ only in whether their arguments are graph values become one. */
function callsOf(name, signatures) {
  const results = new Map();
  for (const signature of signatures) {
    const parameters = parametersOf(signature).flatMap((parameter) => {
      const head = `${parameter.name}${parameter.isOptional ? '?' : ''}`;
      if (parameter.name !== 'options') return `${head}: ${print(parameter.type)}`;
      return optionsIn(parameter).length > 0 ? 'options?' : [];
    });
    const key = parameters.join('\n');
    results.set(key, new Set(results.get(key)).add(print(signature.getReturnType())));
  }
  return [...results].map(([key, each]) => {
    const [parameters, result] = [key.split('\n'), [...each].join(' | ')];
    const line = `${name}(${parameters.join(', ')}): ${result}`;
    if (line.length <= 100) return line;
    return `${name}(\n${parameters.map((parameter) => `  ${parameter},\n`).join('')}): ${[...each].join('\n | ')}`;
  });
}

function entryOf(name, symbol) {
  const signatures = checker.getTypeOfSymbol(symbol).getCallSignatures();
  const [prose, opencv, example] = [proseOf(symbol), oneLine(tagOf(symbol, 'opencv')), tagOf(symbol, 'example')];
  if (!prose) gaps.add(`${name} has no TSDoc.`);
  if (!example) gaps.add(`${name} has no @example.`);
  const rows = optionRows(name, signatures);
  const placement = placementOf(name) ?? (UNSAMPLED.includes(name) && 'all');
  const formats = formatsOf(name);
  const facts = [
    formats && `- Takes: ${formats}.`,
    placement && `- Runs on: ${BACKENDS[placement]}.`,
    `- In OpenCV: ${opencv.replace(/\.$/, '') || 'none'}.`,
  ];
  const text = [
    `## ${name}`,
    `\`\`\`text\n${callsOf(name, signatures).join('\n')}\n\`\`\``,
    prose,
    rows.length > 0 && ['| Option | Type | Meaning |', '| - | - | - |', ...rows].join('\n'),
    facts.filter(Boolean).join('\n'),
    // TypeScript takes the margin off each line of a tag.
    `\`\`\`ts\n${example.replace(/\n(?=.*\n)/g, '\n  ')};\n\`\`\``,
  ];
  return { name, opencv: /^`.+?`/.exec(opencv)?.[0], text: text.filter(Boolean).join('\n\n') };
}

/** Ops that are part of the graph or the runtime, and the folder of src/ops whose page they are on. */
const ELSEWHERE = { size: 'layout/', delay: 'video/', feedback: 'video/', desync: 'video/' };

/** Of each function in src/ops, in the order of their names. */
export function entries() {
  return checker
    .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile('src/index.ts')))
    .flatMap((alias) => {
      const symbol = checker.getAliasedSymbol(alias);
      const file = symbol.valueDeclaration?.getSourceFile().fileName;
      const path = ELSEWHERE[alias.name] ?? /src\/ops\/(.*)/.exec(file)?.[1];
      const isFunction = path && checker.getTypeOfSymbol(symbol).getCallSignatures().length > 0;
      return isFunction ? [{ path, ...entryOf(alias.name, symbol) }] : [];
    })
    .sort((a, b) => (a.name.toLowerCase() < b.name.toLowerCase() ? -1 : 1));
}
