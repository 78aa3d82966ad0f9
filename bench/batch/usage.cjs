// Loaded before a program and the processes that it forks: each says what it has used as it exits.
if (require('node:worker_threads').isMainThread) {
  process.on('exit', () => {
    const { maxRSS, userCPUTime, systemCPUTime } = process.resourceUsage();
    const usage = { isForked: !!process.send, mib: maxRSS / 1024, cpuMs: (userCPUTime + systemCPUTime) / 1000 };
    require('node:fs').writeSync(2, `usage ${JSON.stringify(usage)}\n`);
  });
}
