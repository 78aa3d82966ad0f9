// Counts the work that a GPU is given, by watching its calls.

/** The texelFetch calls in a shader's text, with its own functions inlined. A loop's body counts once. */
function fetchesIn(source) {
  const counts = new Map([['texelFetch', 1]]);
  for (const [, name, body] of source.matchAll(/^\w+ (\w+)\([^)]*\) \{(.*\}$|[^]*?^\})/gm)) {
    const calls = [...body.matchAll(/(\w+)\(/g)];
    counts.set(
      name,
      calls.reduce((sum, [, called]) => sum + (counts.get(called) ?? 0), 0),
    );
  }
  return counts.get('main') ?? 0;
}

function watchCalls(owner, watchers) {
  for (const [name, watch] of Object.entries(watchers)) {
    const original = owner[name].bind(owner);
    owner[name] = (...args) => {
      const result = original(...args);
      watch(...args, result);
      return result;
    };
  }
}

/** Returns a function that counts for one action. Bytes are those uploaded, read back, and in the textures of each draw. */
export function meterContext(gl) {
  const isAmong = (type, names) => names.some((name) => gl[name] === type);
  const texelBytes = (type) =>
    isAmong(type, ['RGBA8', 'RGBA8I', 'UNSIGNED_BYTE', 'BYTE'])
      ? 4
      : isAmong(type, ['RGBA16UI', 'RGBA16I', 'UNSIGNED_SHORT', 'SHORT'])
        ? 8
        : 16;
  const [fetches, sizes, targets, sampled] = [new Map(), new Map(), new Map(), new Set()];
  let [texture, framebuffer, program, fragments, isCounted] = [];
  let totals = { draws: 0, fetches: 0, bytes: 0 };
  const watchers = {
    shaderSource: (shader, source) => fetches.set(shader, fetchesIn(source)),
    attachShader: (owner, shader) => fetches.set(owner, (fetches.get(owner) ?? 0) + fetches.get(shader)),
    useProgram: (chosen) => ([program, isCounted] = [chosen, false]),
    bindTexture: (_, chosen) => sampled.add((texture = chosen)),
    texStorage2D: (_, levels, format, width, height) => sizes.set(texture, width * height * texelBytes(format)),
    bindFramebuffer: (_, chosen) => (framebuffer = chosen),
    framebufferTexture2D: (_, slot, kind, target) =>
      targets.set(framebuffer, { ...targets.get(framebuffer), [slot]: target }),
    viewport: (x, y, width, height) => (fragments = width * height),
    texSubImage2D: () => (totals.bytes += sizes.get(texture)),
    readPixels: (x, y, width, height, format, type) => (totals.bytes += width * height * texelBytes(type)),
    drawArrays(mode, first, vertices) {
      totals.draws++;
      totals.fetches += fetches.get(program) * (mode === gl.POINTS ? vertices : fragments);
      // The parts of a draw that is cut up share its textures.
      if (isCounted) return;
      isCounted = true;
      for (const used of new Set([...sampled, ...Object.values(targets.get(framebuffer) ?? {})]))
        totals.bytes += sizes.get(used) ?? 0;
      sampled.clear();
    },
  };
  watchCalls(gl, watchers);
  return async (action) => {
    totals = { draws: 0, fetches: 0, bytes: 0 };
    sampled.clear();
    await action();
    return { ...totals };
  };
}

/** The same for WebGPU. Bytes are those uploaded, copied or read back, and in the ranges that each dispatch binds. */
export function meterDevice(device) {
  const bound = new WeakMap();
  let [totals, group] = [{ dispatches: 0, bytes: 0 }];
  const watchPass = (pass) =>
    watchCalls(pass, {
      setBindGroup: (_, chosen) => (group = chosen),
      dispatchWorkgroups() {
        totals.dispatches++;
        totals.bytes += bound.get(group);
      },
    });
  watchCalls(device.queue, { writeBuffer: (buffer, offset, data) => (totals.bytes += data.byteLength) });
  watchCalls(device, {
    createBindGroup: ({ entries }, made) =>
      bound.set(
        made,
        entries.reduce((sum, { resource }) => sum + resource.size, 0),
      ),
    createCommandEncoder: (encoder) =>
      watchCalls(encoder, {
        beginComputePass: watchPass,
        copyBufferToBuffer: (from, fromOffset, to, toOffset, size) => (totals.bytes += size),
      }),
  });
  return async (action) => {
    totals = { dispatches: 0, bytes: 0 };
    await action();
    return { ...totals };
  };
}
