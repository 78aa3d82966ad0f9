// Writes tiny ONNX models. The numbers are those of the fields in onnx.proto.

const varint = (value: number | bigint): number[] => {
  const rest = BigInt.asUintN(64, BigInt(value));
  return rest < 128n ? [Number(rest)] : [Number(rest & 127n) | 128, ...varint(rest >> 7n)];
};
const integer = (field: number, value: number) => [...varint(field << 3), ...varint(value)];
const bytes = (field: number, content: ArrayLike<number>) =>
  [...varint((field << 3) | 2), ...varint(content.length)].concat(Array.from(content));
const text = (field: number, value: string) => bytes(field, new TextEncoder().encode(value));
const message = (field: number, ...parts: number[][]) => bytes(field, parts.flat());

export const TYPE_CODES = {
  float32: 1,
  uint8: 2,
  int8: 3,
  uint16: 4,
  int16: 5,
  int32: 6,
  int64: 7,
  string: 8,
  bool: 9,
  float16: 10,
  float64: 11,
  uint32: 12,
  uint64: 13,
};

export type Type = keyof typeof TYPE_CODES;
/** Without dims, the model says nothing of the shape. */
export type Port = [type: Type, dims?: (number | string)[]];
export type Node = [op: string, inputs: string[], output: string, attributes?: Record<string, number | number[]>];

interface Spec {
  inputs: Record<string, Port>;
  outputs: Record<string, Port>;
  nodes: Node[];
  /** A plain list is one of `int64`. */
  weights?: Record<string, number[] | { dims: number[]; data: Float32Array }>;
}

function valueInfo(field: number, [name, [type, dims]]: [string, Port]) {
  const axes = dims?.map((length) => message(1, typeof length === 'number' ? integer(1, length) : text(2, length)));
  return message(
    field,
    text(1, name),
    message(2, message(1, integer(1, TYPE_CODES[type]), axes ? message(2, ...axes) : [])),
  );
}

function node([op, inputs, output, attributes = {}]: Node) {
  const settings = Object.entries(attributes).map(([name, value]) =>
    Array.isArray(value)
      ? message(5, text(1, name), ...value.map((each) => integer(8, each)), integer(20, 7))
      : message(5, text(1, name), integer(3, value), integer(20, 2)),
  );
  return message(1, ...inputs.map((name) => text(1, name)), text(2, output), text(4, op), ...settings);
}

function weight([name, value]: [string, NonNullable<Spec['weights']>[string]]) {
  const { dims, data } = Array.isArray(value)
    ? { dims: [value.length], data: BigInt64Array.from(value, BigInt) }
    : value;
  const type = integer(2, Array.isArray(value) ? TYPE_CODES.int64 : TYPE_CODES.float32);
  return message(
    5,
    ...dims.map((length) => integer(1, length)),
    type,
    text(8, name),
    bytes(9, new Uint8Array(data.buffer)),
  );
}

export function onnx({ inputs, outputs, nodes, weights = {} }: Spec): Uint8Array {
  const graph = message(
    7,
    ...nodes.map(node),
    text(2, 'graph'),
    ...Object.entries(weights).map(weight),
    ...Object.entries(inputs).map((port) => valueInfo(11, port)),
    ...Object.entries(outputs).map((port) => valueInfo(12, port)),
  );
  return Uint8Array.from([integer(1, 8), graph, message(8, integer(2, 17))].flat());
}

/** From `x` to `y`, with one operator. */
export const unary = (op: string, input: Port, output = input, attributes = {}) =>
  onnx({ inputs: { x: input }, outputs: { y: output }, nodes: [[op, ['x'], 'y', attributes]] });
