// Draws vertex arrays that lie in textures. The vertex shader fetches its own attributes, so nothing is copied to a buffer.
import { block, PRELUDE } from '../backends/webgl/codegen/syntax.js';
import type { GL } from '../backends/webgl/runtime/context.js';
import { placeOf, readerOf, type Region } from '../backends/webgl/runtime/region.js';
import { colourOf, draw, floatWords, vectorOf } from './draw-regions.js';

export const MODES = [
  'points',
  'lines',
  'line_strip',
  'line_loop',
  'triangles',
  'triangle_strip',
  'triangle_fan',
  'quads',
  'quad_strip',
  'polygon',
] as const;

type Role = 'vertices' | 'colors' | 'normals' | 'texCoords' | 'indices' | 'texture';

export interface Drawing {
  readonly regions: { readonly vertices: Region } & Readonly<Record<Role, Region | undefined>>;
  readonly mode: (typeof MODES)[number];
  readonly color: readonly number[];
  readonly matrix: readonly number[];
  /** A direction of length 1, and the ambient share. */
  readonly light: readonly number[];
  readonly isSmooth: boolean;
  readonly pointSize: number;
}

/** Where each setting lies among the uniforms. The places of the regions follow. */
const [MATRIX, COLOR, LIGHT, SIZES, PLACES] = [0, 4, 5, 6, 7];

const floatsAt = (slot: number): string => `intBitsToFloat(scalars[${slot}])`;

const POINT = ['0.0', '0.0', '0.0', '1.0'];

/** GLSL that sets `name` to the position of a pixel, by its number in row order. */
const pixelOf = (name: string, number: string, slot: number): string =>
  `ivec2 ${name} = ivec2(${number} % uint(scalars[${slot}].w), ${number} / uint(scalars[${slot}].w));`;

/** Sets `index`. One that names no vertex is flagged, since checking it on the host would take a read-back. */
function indexLines({ regions: { indices }, mode }: Drawing, slotOf: (role: Role) => number): string[] {
  // A quad is the triangles 0 1 2 and 0 2 3.
  const element = mode === 'quads' ? 'id / 6u * 4u + ((0x320210u >> (id % 6u * 4u)) & 3u)' : 'id';
  const lines = ['uint id = uint(gl_VertexID);', `uint index = ${element};`];
  if (!indices) return lines;
  const { channels } = indices.desc;
  return [
    ...lines,
    pixelOf('entry', `index / ${channels}u`, slotOf('indices')),
    `int named = read_indices(entry.x, entry.y, int(index % ${channels}u));`,
    `index = uint(clamp(named, 0, scalars[${SIZES}].y - 1));`,
    'missing = float(named != int(index));',
  ];
}

function vertexMain(drawing: Drawing, slotOf: (role: Role) => number): string {
  const { vertices, colors, normals, texCoords } = drawing.regions;
  return block('void main()', [
    ...indexLines(drawing, slotOf),
    pixelOf('at', 'index', slotOf('vertices')),
    `mat4 matrix = mat4(${[0, 1, 2, 3].map((column) => floatsAt(MATRIX + column)).join(', ')});`,
    `gl_Position = matrix * ${vectorOf(vertices, 'read_vertices', POINT)};`,
    `gl_PointSize = ${floatsAt(SIZES)}.x;`,
    `colour = ${colors ? colourOf(colors, 'read_colors') : floatsAt(COLOR)};`,
    ...(normals ? [`normal = unit(${vectorOf(normals, 'read_normals', POINT)}.xyz);`] : []),
    ...(texCoords ? [`coords = ${vectorOf(texCoords, 'read_texCoords', POINT)};`] : []),
  ]);
}

/** The image is packed, so the device cannot filter it. */
function samplingLines(isSmooth: boolean): string[] {
  const size = `vec2(scalars[${SIZES}].zw)`;
  const place = `vec2 place = clamp(coords.xy / coords.w, 0.0, 1.0) * ${size};`;
  if (!isSmooth) return [place, 'result0 *= texel(ivec2(place));'];
  const row = (dy: number): string => `mix(texel(corner + ivec2(0, ${dy})), texel(corner + ivec2(1, ${dy})), share.x)`;
  return [
    place,
    'ivec2 corner = ivec2(floor(place - 0.5));',
    'vec2 share = place - 0.5 - vec2(corner);',
    `result0 *= mix(${row(0)}, ${row(1)}, share.y);`,
  ];
}

function fragmentParts({ regions: { normals, indices, texture }, isSmooth }: Drawing): string[] {
  const light = floatsAt(LIGHT);
  const main = block('void main()', [
    ...(indices ? ['if (missing > 0.0) discard;'] : []),
    'result0 = colour;',
    ...(normals ? [`result0.rgb *= mix(max(dot(unit(normal), ${light}.xyz), 0.0), 1.0, ${light}.w);`] : []),
    ...(texture ? samplingLines(isSmooth) : []),
  ]);
  if (!texture) return [main];
  const texel = block('vec4 texel(ivec2 wanted)', [
    `ivec2 at = clamp(wanted, ivec2(0), scalars[${SIZES}].zw - 1);`,
    `return ${colourOf(texture, 'read_texture')};`,
  ]);
  return [texel, main];
}

/** WebGL has no quads or polygons. As in OpenGL, vertices that complete nothing are left over. */
function primitivesOf(gl: GL, { mode, regions: { vertices, indices } }: Drawing): [mode: GLenum, count: number] {
  const { width, height, channels } = indices?.desc ?? { ...vertices.desc, channels: 1 };
  const count = width * height * channels;
  if (mode === 'quads') return [gl.TRIANGLES, 6 * (count >> 2)];
  if (mode === 'quad_strip') return [gl.TRIANGLE_STRIP, count & ~1];
  return [mode === 'polygon' ? gl.TRIANGLE_FAN : gl[mode.toUpperCase() as Uppercase<typeof mode>], count];
}

export function renderVertices(gl: GL, drawing: Drawing): void {
  const { vertices, normals, indices, texture } = drawing.regions;
  const used = Object.entries(drawing.regions).filter((entry): entry is [Role, Region] => entry[1] !== undefined);
  const slotOf = (role: Role): number => PLACES + used.findIndex(([each]) => each === role);
  const readers = (isOfTexture: boolean): string[] =>
    used.flatMap(([role, region], unit) =>
      (role === 'texture') === isOfTexture
        ? readerOf(region)
            .replaceAll('source0', `source${unit}`)
            .replace('word(', `read_${role}(`)
            .replaceAll('scalars[0]', `scalars[${slotOf(role)}]`)
        : [],
    );
  const varyings = ['vec4 colour', normals && 'vec3 normal', texture && 'vec4 coords', indices && 'float missing'];
  const head = (direction: 'in' | 'out'): string[] => [
    PRELUDE,
    `uniform ivec4 scalars[${PLACES + used.length}];`,
    ...varyings.flatMap((varying) => (varying ? `${direction} ${varying};` : [])),
    block('vec3 unit(vec3 vector)', ['return vector / max(length(vector), 1e-18);']),
  ];
  const { matrix, color, light, pointSize } = drawing;
  const scalars = Int32Array.of(
    ...floatWords([...matrix, ...color, ...light, pointSize]),
    ...[vertices.desc.width * vertices.desc.height, texture?.desc.width ?? 0, texture?.desc.height ?? 0],
    ...used.flatMap(([, region]) => placeOf(region)),
  );
  draw(
    gl,
    [...head('out'), ...readers(false), vertexMain(drawing, slotOf)],
    [...head('in'), 'out vec4 result0;', ...readers(true), ...fragmentParts(drawing)],
    used.map(([, region]) => region),
    scalars,
    ...primitivesOf(gl, drawing),
  );
}
