// Files as people type them, each with the value that it stands for. Native OpenCV reads every spelling here as that value.
import { Rng } from '../../src/core/rng.js';
import { Mat } from '../../src/index.js';

export const FORMATS = ['yaml', 'xml', 'json'] as const;

const NUMBERS: [string, number][] = [
  ['8', 8],
  ['-12', -12],
  ['+3', 3],
  ['0', 0],
  ['010', 8],
  ['0x1F', 31],
  ['-0X10', -16],
  ['458.654', 458.654],
  ['2.', 2],
  ['.5', 0.5],
  ['-.25', -0.25],
  ['007.5', 7.5],
  ['1e3', 1000],
  ['1.76187114e-05', 1.76187114e-5],
  ['-2.5E+2', -250],
  ['1.e2', 100],
  ['.Inf', Infinity],
  ['-.inf', -Infinity],
  ['.NaN', NaN],
];
const XML_KEYS = ['fx', 'Camera_fy', 'T-b-c1', '_hidden', 'n', 'rows', 'x1'];
const KEYS = [...XML_KEYS, 'Camera.k1', 'LEFT.D', 'image width', 'größe', 'gain(dB)', 'a/b'];
const WORDS = ['PinHole', 'kannala_brandt', '/cam0/image_raw', '../out', 'é', '*.png', '@home', '%d.jpg', '~/x', 'a#1'];
const STRINGS = [
  ...WORDS,
  '',
  ' ',
  '12',
  'a: b',
  'a # b',
  'C:\\new',
  '"q"',
  "it's",
  '<&>',
  '[1, 2]',
  '/* x */',
  'a\tb\n',
];
const REMARKS = ['', ' note', 'fx: 1', " it's", ' "open', ' [a, {', ' \t- é', '-----'];

export function spelling(format: (typeof FORMATS)[number], seed: number): { text: string; value: any } {
  const rng = Rng.seeded(seed);
  const below = (count: number) => Math.floor(rng.real() * count);
  const pick = <T>(...choices: T[]) => choices[below(choices.length)];
  const some = <T>(least: number, most: number, make: () => T) =>
    Array.from({ length: least + below(most - least + 1) }, make);
  const spaces = (count: number) => ' '.repeat(count);
  const gap = () => pick('', '', ' ', ' ', '   ');

  type Node = { value: any; word?: string; items?: Node[]; members?: [string, Node][]; tag?: string; base64?: string };
  const numberNode = ([word, value] = pick(...NUMBERS)): Node => ({ word, value });
  const listNode = (items: Node[]): Node => ({ items, value: items.map(({ value }) => value) });

  function mapNode(depth: number): Node {
    const keys = new Set(some(1, 4, () => pick(...(format === 'xml' ? XML_KEYS : KEYS))));
    const members = [...keys].map((key): [string, Node] => [key, anyNode(depth + 1)]);
    return { members, value: Object.fromEntries(members.map(([key, { value }]) => [key, value])) };
  }

  function matrixNode(): Node {
    const [height, width, isDouble] = [1 + below(3), 1 + below(3), pick(true, false)];
    const data = listNode(some(height * width, height * width, numberNode));
    const value = new Mat({ height, width, depth: isDouble ? 'f64' : 'f32', channels: 1 });
    value.data.set(data.value);
    const dt = isDouble ? 'd' : 'f';
    const base64 = Buffer.concat([Buffer.from(`1${dt}`.padEnd(24)), Buffer.from(value.data.buffer)]).toString('base64');
    const members: [string, Node][] = [
      ['rows', numberNode([`${height}`, height])],
      ['cols', numberNode([`${width}`, width])],
      ['dt', { value: dt }],
    ];
    members.splice(pick(0, 3, 3), 0, ['data', below(5) === 0 ? { ...data, base64 } : data]);
    return { members, value, tag: 'opencv-matrix' };
  }

  function anyNode(depth: number): Node {
    const kind = below(depth > 2 ? 4 : 8);
    if (kind < 4) return kind < 2 ? numberNode() : { value: pick(...STRINGS) };
    return kind < 6 ? listNode(some(0, 3, () => anyNode(depth + 1))) : kind < 7 ? mapNode(depth) : matrixNode();
  }

  const isWord = (value: string) => WORDS.includes(value) || /^[df]$/.test(value);
  const remark = () => `#${pick(...REMARKS)}`;
  const newLine = (indent: number) =>
    `\n${some(0, pick(0, 0, 2), () => `${spaces(below(9))}${pick('', remark())}\n`).join('')}${spaces(indent)}`;
  const yamlTag = (tag: string) => pick(`!!${tag}`, `!!${tag}`, `!${tag}`, `!<tag:yaml.org,2002:${tag}>`);

  function yamlString(value: string): string {
    if (isWord(value) && pick(true, false)) return value;
    return /[\t\n]/.test(value) || pick(true, false) ? JSON.stringify(value) : `'${value.replaceAll("'", "''")}'`;
  }

  /** OpenCV takes a comment after a word for a part of it. */
  const remarkAfter = (text: string) => (/(["'\]}]|\d\.\d+|^[-+]?\d+)$/.test(text) ? pick('', gap() + remark()) : '');

  function yamlFlow({ value, word, items, members, tag }: Node, indent: number): string {
    const between = () => pick(gap(), gap(), gap() + pick('', remark()) + newLine(indent + 2 + below(4)));
    const joined = (parts: string[]) =>
      between() + parts.map((part, at) => (at > 0 ? `,${between()}` : '') + part + gap()).join('');
    if (items) return `[${joined(items.map((item) => yamlFlow(item, indent)))}]`;
    if (!members) return word ?? yamlString(value);
    const parts = members.map(([key, member]) => `${key}${gap()}:${between()}${yamlFlow(member, indent)}`);
    return `${tag ? `${yamlTag(tag)} ` : ''}{${joined(parts)}}`;
  }

  const yamlMembers = (members: [string, Node][], indent: number) =>
    members.map(([key, member]) => `${key}${gap()}:${yamlBlock(member, indent, false)}`).join(newLine(indent));

  function yamlBlock(node: Node, indent: number, isItem: boolean): string {
    const { items, members, tag, base64 } = node;
    const inner = indent + 1 + below(4);
    const down = gap() + pick('', remark()) + newLine(inner);
    const lead = isItem ? spaces(1 + below(2)) : gap();
    if (base64) return `${lead}!!binary |${base64.replace(/.{1,32}/g, (row) => newLine(inner) + row)}\n`;
    if (items?.length && pick(true, false))
      return (isItem ? ' ' : '') + down + items.map((item) => `-${yamlBlock(item, inner, true)}`).join(newLine(inner));
    if (members && below(4) > 0) {
      if (isItem && !tag && pick(true, false)) return lead + yamlMembers(members, indent + 1 + lead.length);
      return `${lead}${tag ? `${yamlTag(tag)} ` : ''}${down}${yamlMembers(members, inner)}`;
    }
    const text = yamlFlow(node, indent);
    return lead + pick('', '', '', down) + text + remarkAfter(text) + gap();
  }

  const xmlGap = () => pick(' ', '\n', '\n\t', '\n    ', `<!--${pick(...REMARKS, ' <a> &\n')}-->`);
  const xmlRoom = () => pick('', '', xmlGap());

  function xmlText({ word, value }: Node): string {
    if (word !== undefined) return word;
    const escaped = (value as string).replace(/[<>&"'\t\n]/g, (character) =>
      pick(
        `&#${character.charCodeAt(0)};`,
        `&#x${character.charCodeAt(0).toString(16)};`,
        { '<': '&lt;', '&': '&amp;' }[character] ?? `&#0${character.charCodeAt(0)};`,
      ),
    );
    return isWord(value) && pick(true, false) ? escaped : `"${escaped}"`;
  }

  function xmlElement(name: string, node: Node): string {
    const { items, members, base64 } = node;
    const type = base64 ? 'binary' : (node.tag ?? (items?.length === 0 ? 'seq' : undefined));
    const attributes =
      (type ? ` type_id${gap()}=${gap()}${pick(`"${type}"`, `'${type}'`)}` : '') + pick('', '', ' unit="<mm>"', '\n');
    const isBare = (item: Node) => items!.length > 1 && !item.items && !item.members && below(4) > 0;
    const parts = items?.map((item) => (isBare(item) ? xmlText(item) : xmlElement('_', item))) ??
      members?.map(([key, member]) => xmlElement(key, member)) ?? [xmlText(node)];
    const content = base64 ? `\n${base64.replace(/.{1,32}/g, '  $&\n')}` : xmlRoom() + parts.join(xmlGap()) + xmlRoom();
    return `<${name}${attributes}>${content}</${name}${gap()}>`;
  }

  const jsonGap = () => pick('', '', ' ', '\n', '\n\t', `//${pick(...REMARKS)}\n`, `/*${pick(...REMARKS, '\n*')}*/`);

  function json({ value, word, items, members, tag, base64 }: Node): string {
    const joined = (parts: string[], ...commas: string[]) =>
      parts.map((part) => jsonGap() + part + jsonGap()).join(pick(...commas)) +
      (parts.length > 0 ? pick('', '', ',') : '');
    if (base64) return `"$base64$${base64}"`;
    if (items) return `[${joined(items.map(json), ',')}${jsonGap()}]`;
    if (!members) return word ?? JSON.stringify(value).replaceAll("'", pick("'", "\\'"));
    const all: [string, Node][] = tag ? [['type_id', { value: tag }], ...members] : members;
    return `{${joined(
      all.map(([key, member]) => `"${key}"${jsonGap()}:${jsonGap()}${json(member)}`),
      ',',
      ',',
      ',,',
    )}}`;
  }

  const root = mapNode(0);
  const files = {
    yaml() {
      const indent = pick(0, 0, 0, 2);
      const head = pick('%YAML:1.0', '%YAML:1.0', '%YAML 1.2', '%YAML:1.1 ') + pick('', `${newLine(0)}---`);
      return `${head}${newLine(indent)}${yamlMembers(root.members!, indent)}${pick('', '\n', '\n...\n', newLine(0))}`;
    },
    xml: () =>
      `<?xml version="1.0"${pick('', ' encoding="UTF-8"', " encoding='ANSI' ")}?>${xmlRoom()}${xmlElement('opencv_storage', root)}${xmlRoom()}\n`,
    json: () => json(root) + pick('', '\n', ';\n', '\n// end\n'),
  };
  const text = files[format]();
  return { text: text.replaceAll('\n', pick('\n', '\n', '\r\n')), value: root.value };
}
