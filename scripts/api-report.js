// Reports all that each entry point lets users see, in api/. A change there is a change of the public API.
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import { ENTRY_POINTS, keepCurrent } from './generated.js';

const folder = mkdtempSync(join(tmpdir(), 'fusecv-api-'));
const silent = { default: { logLevel: 'none', addToApiReportFile: false } };
try {
  for (const { name, types } of ENTRY_POINTS) {
    const file = `${name.replace('/', '-')}.api.md`;
    const compilerOptions = {
      target: 'ES2022',
      module: 'NodeNext',
      lib: ['ES2023', 'ESNext.Disposable', 'DOM'],
      types: [],
      strict: true,
    };
    const config = ExtractorConfig.prepare({
      packageJsonFullPath: resolve('package.json'),
      configObject: {
        projectFolder: resolve('.'),
        mainEntryPointFilePath: resolve(types),
        newlineKind: 'lf',
        compiler: { overrideTsconfig: { compilerOptions, files: [resolve(types)] } },
        apiReport: {
          enabled: true,
          reportFileName: file,
          reportFolder: folder,
          reportTempFolder: folder,
          includeForgottenExports: true,
        },
        messages: {
          compilerMessageReporting: { default: { logLevel: 'error' } },
          extractorMessageReporting: silent,
          tsdocMessageReporting: silent,
        },
      },
    });
    const { errorCount } = Extractor.invoke(config, {
      localBuild: true,
      messageCallback: (message) => (message.handled = message.logLevel !== 'error'),
    });
    if (errorCount > 0) process.exitCode = 1;
    keepCurrent(join('api', file), readFileSync(join(folder, file), 'utf8'));
  }
} finally {
  rmSync(folder, { recursive: true });
}
