// Prints the types of ops as a reader needs them: without the generics, and without the graph values that may stand for any constant.
import ts from 'typescript';

const STAND_INS = ['GScalar', 'GOpaque', 'GArray', 'ScalarRef'];

/** By their members, since a type whose parts may come from the graph has no name. */
const SHAPES = new Map(
  Object.entries({
    'x y': 'Point',
    'height width': 'Size',
    'height width x y': 'Rect',
    'x y z': 'Point3',
    'angle center size': 'RotatedRect',
  }),
);

const MOST_CHOICES = 12;
const MOST_LEVELS = 2;
const MOST_LETTERS = 120;

export function typePrinter(checker) {
  const nameOf = (type) => type.symbol?.name;
  const argumentsOf = (type) => (type.objectFlags & ts.ObjectFlags.Reference ? checker.getTypeArguments(type) : []);
  const partsOf = (type) => (type.isIntersection() ? type.types : [type]);
  const isA = (name) => (type) => partsOf(type).some((part) => nameOf(part) === name);
  const bound = (type) => (type.flags & ts.TypeFlags.Instantiable && checker.getBaseConstraintOfType(type)) || type;

  function printGMat(type) {
    const [depth, channels] = argumentsOf(type).map((each) => each.isLiteral() && print(each));
    return channels ? `GMat<${depth || 'Depth'}, ${channels}>` : depth ? `GMat<${depth}>` : 'GMat';
  }

  function printUnion(type, level) {
    const members = type.types.filter(({ flags }) => !(flags & ts.TypeFlags.Undefined));
    const hasMember = (name) => members.some((member) => member.getProperty(name));
    if (
      STAND_INS.slice(0, 3)
        .concat('GMat')
        .every((name) => members.some(isA(name))) &&
      members.some(isA('GFrame'))
    )
      return 'GValue | Image';
    if (members.some(isA('GFrame'))) return 'Frame';
    if (members.filter((member) => member.getProperty('antialias')).length > 1) return 'Primitive';
    if (hasMember('rows') && hasMember('cols')) {
      const isOnlyMatrix = (member) => !(member.flags & ts.TypeFlags.NumberLike) && !checker.isArrayType(member);
      const others = members.filter((member) => !isOnlyMatrix(member)).map((member) => print(member, level));
      return [...new Set([...others.filter((text) => !text.endsWith('[][]')), 'Matrix'])].join(' | ');
    }
    const isImage = members.some(isA('GMat')) && hasMember('isOnDevice');
    const isPicture = (member) =>
      isA('GMat')(member) || member.getProperty('depth') || partsOf(member).some(isOfTheDom);
    const rest = members.filter((member) => !(isImage && isPicture(member)));
    const plain = rest.filter((member) => !STAND_INS.includes(nameOf(member)));
    const texts = (plain.length > 0 ? plain : rest).map((member) => print(member, level));
    const all = [...new Set([...(isImage ? ['Image'] : []), ...texts])].sort((a, b) => (a === 'null') - (b === 'null'));
    if (all.length > MOST_CHOICES) return `${all.slice(0, 4).join(' | ')} | …`;
    return all.join(' | ').replace('false | true', 'boolean');
  }

  const isOfTheDom = ({ symbol }) =>
    symbol?.declarations?.some((each) => each.getSourceFile().fileName.includes('/lib.dom'));

  function printObject(type, level) {
    const members = checker.getPropertiesOfType(type);
    const key = members.map(({ name }) => name).sort();
    const name = SHAPES.get(key.join(' ')) ?? (level >= MOST_LEVELS && (type.aliasSymbol?.name ?? nameOf(type)));
    if (name && !name.startsWith('__')) return name;
    if (level >= MOST_LEVELS) return `{ ${members.map((member) => member.name).join(', ')} }`;
    const whole = `{ ${members.map((member) => printMember(member, level + 1)).join(', ')} }`;
    return whole.length <= MOST_LETTERS ? whole : printObject(type, MOST_LEVELS);
  }

  function printMember(symbol, level = 0) {
    const isOptional = symbol.flags & ts.SymbolFlags.Optional;
    return `${symbol.name}${isOptional ? '?' : ''}: ${print(checker.getTypeOfSymbol(symbol), level)}`;
  }

  function print(given, level = 0) {
    const type = bound(given);
    if (type.flags & ts.TypeFlags.Boolean) return 'boolean';
    if (type.isUnion()) return printUnion(type, level);
    if (type.isStringLiteral()) return `'${type.value}'`;
    if (!(type.flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection))) return checker.typeToString(type);
    const named = partsOf(type).find(
      (part) => part.symbol?.flags & ts.SymbolFlags.Class || ['GMat', 'Mat'].includes(nameOf(part)),
    );
    if (named && nameOf(named) === 'GMat') return printGMat(named);
    const items = argumentsOf(named ?? type).map((item) => print(item, level));
    if (named) return /^G(Opaque|Array)$/.test(nameOf(named)) ? `${nameOf(named)}<${items[0]}>` : nameOf(named);
    if (checker.isTupleType(type)) return `[${items.join(', ')}]`;
    if (checker.isArrayType(type))
      return items[0].includes(' | ') && !items[0].startsWith('{') ? `(${items[0]})[]` : `${items[0]}[]`;
    const [call] = type.getCallSignatures();
    if (call)
      return `(${call.parameters.map(({ name }) => name).join(', ')}) => ${print(call.getReturnType(), level + 1)}`;
    return printObject(type, level);
  }

  return print;
}
