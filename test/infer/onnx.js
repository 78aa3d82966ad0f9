// Writes tiny ONNX models, for the tests and the benchmark. The numbers are those of the fields in onnx.proto.

function varint(value) {
  const rest = BigInt.asUintN(64, BigInt(value));
  return rest < 128n ? [Number(rest)] : [Number(rest & 127n) | 128, ...varint(rest >> 7n)];
}

const integer = (field, value) => [...varint(field << 3), ...varint(value)];
const bytes = (field, content) => [...varint((field << 3) | 2), ...varint(content.length)].concat(Array.from(content));
const text = (field, value) => bytes(field, new TextEncoder().encode(value));
const message = (field, ...parts) => bytes(field, [].concat(...parts));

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

function valueInfo(field, [name, [type, dims]]) {
  const axes = dims?.map((length) => message(1, typeof length === 'number' ? integer(1, length) : text(2, length)));
  const tensorType = message(1, integer(1, TYPE_CODES[type]), axes ? message(2, ...axes) : []);
  return message(field, text(1, name), message(2, tensorType));
}

function node([op, inputs, output, attributes = {}]) {
  const settings = Object.entries(attributes).map(([name, value]) =>
    Array.isArray(value)
      ? message(5, text(1, name), ...value.map((each) => integer(8, each)), integer(20, 7))
      : message(5, text(1, name), integer(3, value), integer(20, 2)),
  );
  return message(1, ...inputs.map((name) => text(1, name)), text(2, output), text(4, op), ...settings);
}

function weight([name, value]) {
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

/**
 * An input or an output is `[type, dims]`, where no dims leave its shape unsaid. A node is `[op, inputs, output, attributes]`. A
 * weight is a tensor of floats, or a list of `int64`.
 */
export function onnx({ inputs, outputs, nodes, weights = {} }) {
  const graph = message(
    7,
    ...nodes.map(node),
    text(2, 'graph'),
    ...Object.entries(weights).map(weight),
    ...Object.entries(inputs).map((port) => valueInfo(11, port)),
    ...Object.entries(outputs).map((port) => valueInfo(12, port)),
  );
  return Uint8Array.from(integer(1, 8).concat(graph, message(8, integer(2, 17))));
}

/** From `x` to `y`, with one operator. */
export const unary = (op, input, output = input, attributes = {}) =>
  onnx({ inputs: { x: input }, outputs: { y: output }, nodes: [[op, ['x'], 'y', attributes]] });
