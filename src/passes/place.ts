// Puts each stage on the backend that was asked for, or else on the CPU. Neighbours on one backend form an island.
import { plural } from '../core/check.js';
import { unique } from '../core/collections.js';
import { FuseError } from '../core/errors.js';
import type { BackendId } from '../ir/plan.js';
import type { Pass } from './pass.js';

export const place: Pass = {
  name: 'place',
  run(draft, { stages, values }, { backends, fallback }) {
    const [wanted, cpu] = [backends[0], backends[backends.length - 1]];
    const places: Record<number, BackendId> = {};
    const moves: string[] = [];
    for (const stage of Object.values(stages)) {
      if (stage.kind === 'scalar' || stage.kind === 'constant') continue;
      if (stage.kind === 'host' && [stage.id, ...stage.inputs].every((id) => values[id].kind !== 'image')) continue;
      const reason = wanted === cpu ? undefined : (stage.staysOnCpu ?? wanted.refuses(stage, values));
      places[stage.id] = reason ? cpu.name : wanted.name;
      const [{ op, site }] = stage.origins;
      if (stage.kind === 'host' && !stage.run && stage.native && places[stage.id] !== stage.native.backend)
        throw new FuseError(
          'unsupported',
          `${op}: it runs only on ${stage.native.platform}, but ${reason ?? `the backend is ${wanted.name}`}; see implement (at ${site.toString()})`,
        );
      if (!reason || (stage.kind === 'host' && stage.isDelivery)) continue;
      if (!fallback) {
        const message = `${op}: cannot run on ${wanted.name} because ${reason}, and fallback is off (at ${site.toString()})`;
        throw new FuseError('unsupported', message);
      }
      moves.push(`${op} (${reason})`);
    }
    draft.places = places;
    const staying = `${plural(Object.keys(places).length - moves.length, 'stage')} on ${wanted.name}`;
    return moves.length === 0 ? staying : `${staying}, ${moves.length} on the CPU: ${unique(moves).join(', ')}`;
  },
};
