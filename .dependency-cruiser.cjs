// The direction of imports, types included. `npm run lint` checks it.

/** For each folder, its own folders and the others among those that each may import. */
const LAYERS = {
  src: {
    core: [],
    ir: ['core'],
    graph: ['core', 'ir', 'io'],
    stages: ['core', 'ir', 'passes', 'backends'],
    ops: ['core', 'ir', 'graph', 'stages'],
    passes: ['core', 'ir', 'graph'],
    backends: ['core', 'ir'],
    io: ['core'],
    runtime: ['core', 'ir', 'graph', 'passes', 'backends', 'io'],
    interop: ['core', 'ir', 'graph', 'backends', 'runtime', 'io'],
    media: ['core', 'graph', 'ops', 'runtime', 'io'],
    custom: ['core', 'ir', 'graph', 'stages', 'ops', 'passes', 'backends', 'runtime', 'io'],
    storage: ['core', 'io'],
    linalg: ['core', 'ops', 'io'],
    fonts: ['core', 'ops', 'io'],
    infer: ['core', 'ir', 'graph', 'stages', 'ops', 'runtime', 'interop', 'io'],
    stitching: ['core', 'ir', 'graph', 'stages', 'ops', 'runtime', 'linalg', 'io'],
    serialize: ['core', 'ir', 'graph', 'ops', 'runtime', 'custom', 'infer', 'io', 'index'],
    cli: ['core', 'graph', 'runtime', 'media', 'io', 'serialize', 'index', 'node', 'webgpu'],
    // It calls ops by their public names.
    testing: ['core', 'ir', 'graph', 'ops', 'backends', 'runtime', 'io', 'index'],
  },
  'src/backends': { reference: [], wasm: [], webgl: [], webgpu: [] },
  'src/backends/wasm': { schedule: [], assembler: [], codegen: ['schedule', 'assembler'], runtime: ['schedule'] },
  'src/backends/wasm/codegen': { vectors: [], loops: ['vectors'], stages: ['vectors', 'loops'] },
  'src/backends/webgl': { codegen: [], runtime: ['codegen'] },
  'src/backends/webgpu': { codegen: [], runtime: ['codegen'] },
  'src/media/node': { ffmpeg: [], read: ['ffmpeg'], write: ['ffmpeg', 'read'] },
  'src/runtime': { ports: [], execute: ['ports'], compile: ['ports', 'execute'], stream: ['ports', 'compile'] },
};

const rule = (name, comment, from, to) => ({ name, comment, severity: 'error', from, to });

const directions = Object.entries(LAYERS).flatMap(([parent, layers]) =>
  Object.entries(layers).map(([layer, allowed]) =>
    rule(
      `${parent}/${layer}`.replaceAll('/', '-'),
      `In ${parent}, ${layer} may import ${allowed.join(', ') || 'no other folder'}.`,
      { path: `^${parent}/${layer}/` },
      {
        // The files of src/backends are the interface that its folders share. Elsewhere, files stand above the folders beside them.
        path: parent === 'src/backends' ? `^${parent}/[^/]+/` : `^${parent}/`,
        pathNot: `^${parent}/(${[layer, ...allowed].join('|')})[/.]`,
      },
    ),
  ),
);

module.exports = {
  forbidden: [
    rule('no-cycle', 'No file may come back to itself through its imports.', {}, { circular: true }),
    ...directions,
    rule(
      'backends-are-plug-ins',
      'Only the list of defaults and the interop may import a backend.',
      { path: '^src/', pathNot: '^src/(backends/[^/]+/|backends/defaults|interop/|[^/]+$)' },
      { path: '^src/backends/[^/]+/' },
    ),
    rule(
      'assembler-knows-no-image',
      'The assembler deals in instructions alone.',
      { path: '^src/backends/wasm/assembler/' },
      { path: '^src/(?!backends/wasm/assembler/|core/(collections|errors))' },
    ),
    rule(
      'wasm-runtime-knows-no-expression',
      'What a run needs of an expression is worked out when compiling.',
      { path: '^src/backends/wasm/runtime/' },
      { path: '^src/ir/(?!plan|forms|sizes|shapes)' },
    ),
    rule(
      'public-api-only',
      'The playground and the examples import entry points only.',
      { path: '^(playground|examples)/' },
      { path: '^(src|dist)/[^/]+/' },
    ),
  ],
  options: {
    tsPreCompilationDeps: true,
    doNotFollow: { path: '(^|/)node_modules/|^dist/' },
  },
};
